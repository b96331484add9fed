"""Runs BuildGrid on the loopback address, with its database and workers, until it is killed.

usage: buildgrid_server.py ADDRESS STORAGE SCRATCH RUNNER [RUNNER_ARGUMENT...]

BuildGrid has no worker of its own. The ones here take its leases and hand each to buildbox-run.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import Any

# By name, so that the linters need no BuildGrid.
grpc = import_module("grpc")
psycopg2 = import_module("psycopg2")
command_line = import_module("buildgrid.server.app.cli")
PROTOS = "buildgrid._protos"
api = import_module(f"{PROTOS}.build.bazel.remote.execution.v2.remote_execution_pb2")
bots = import_module(f"{PROTOS}.google.devtools.remoteworkers.v1test2.bots_pb2")
bots_grpc = import_module(f"{PROTOS}.google.devtools.remoteworkers.v1test2.bots_pb2_grpc")

WORKERS = 2
CONFIGURATION = """
server:
  - !channel
    address: "{address}"
    insecure-mode: true
connections:
  - !sql-connection &sql
    connection-string: "{database}"
storages:
  - !disk-storage &storage
    path: "{storage}"
caches:
  - !lru-action-cache &cache
    storage: *storage
    max-cached-refs: 1000
    cache-failed-actions: true
schedulers:
  - !sql-scheduler &scheduler
    sql: *sql
    storage: *storage
    action-cache: *cache
    poll-interval: 0.05
    assigners:
      - !priority-age-assigner
        count: 1
        interval: 0.05
instances:
  - name: ""
    services:
      - !action-cache
        cache: *cache
      - !execution
        scheduler: *scheduler
      - !cas
        storage: *storage
      - !bytestream
        storage: *storage
thread-pool-size: 100
"""


def start_database(scratch: Path) -> str:
    """Returns the URL of a new PostgreSQL, which has no TCP port and ends with this process."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    data = scratch / "database"
    data.mkdir()
    prefix = ["setpriv", "--pdeathsig=QUIT"]
    # PostgreSQL does not run as root.
    if os.geteuid() == 0:
        scratch.chmod(0o711)
        os.chown(data, 65534, 65534)
        prefix += ["--reuid=65534", "--regid=65534", "--clear-groups"]
    create = [f"{programs}/initdb", "--no-sync", "--auth=trust", "--username=grid", "."]
    subprocess.run(prefix + create, cwd=data, check=True, stdout=subprocess.DEVNULL)
    serve = [f"{programs}/postgres", "-F", "-h", "", "-k", str(data), "-D", "."]
    database = subprocess.Popen(prefix + serve, cwd=data, stderr=subprocess.DEVNULL)
    while database.poll() is None:
        try:
            psycopg2.connect(host=str(data), user="grid", dbname="postgres").close()
            return f"postgresql+psycopg2://grid@/postgres?host={data}"
        except psycopg2.OperationalError:
            time.sleep(0.05)
    sys.exit("PostgreSQL ended")


def fulfil(lease: Any, runner: list[str], scratch: Path) -> None:
    action = api.Action()
    lease.payload.Unpack(action)
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        order, result = Path(folder, "action"), Path(folder, "result")
        order.write_bytes(action.SerializeToString())
        files = [f"--action={order}", f"--action-result={result}", f"--workspace-path={folder}"]
        if subprocess.run(runner + files, check=False).returncode == 0:
            lease.result.Pack(api.ActionResult.FromString(result.read_bytes()))
        else:
            lease.status.code = grpc.StatusCode.INTERNAL.value[0]
    lease.state = bots.COMPLETED


def work(name: str, address: str, runner: list[str], scratch: Path) -> None:
    # The server is yet to listen, and gRPC would come back ever more seldom.
    options = [("grpc.max_reconnect_backoff_ms", 200), ("grpc.enable_http_proxy", 0)]
    server = bots_grpc.BotsStub(grpc.insecure_channel(address, options))
    session = bots.BotSession(bot_id=name, status=bots.OK)
    first = bots.CreateBotSessionRequest(bot_session=session)
    session = server.CreateBotSession(first, timeout=60, wait_for_ready=True)
    while True:
        for lease in session.leases:
            if lease.state == bots.PENDING:
                lease.state = bots.ACTIVE
            elif lease.state == bots.ACTIVE:
                fulfil(lease, runner, scratch)
        update = bots.UpdateBotSessionRequest(name=session.name, bot_session=session)
        session = server.UpdateBotSession(update, timeout=60)


def main() -> None:
    address, storage, scratch = sys.argv[1], sys.argv[2], Path(sys.argv[3])
    runner = sys.argv[4:] + [f"--remote=http://{address}", "--disable-localcas"]
    database = start_database(scratch)
    command_line.cli(["migrate", "apply", database], standalone_mode=False)
    configuration = scratch / "server.yml"
    settings = CONFIGURATION.format(address=address, database=database, storage=storage)
    configuration.write_text(settings)
    for number in range(WORKERS):
        arguments = (f"worker-{number}", address, runner, scratch)
        threading.Thread(target=work, args=arguments, daemon=True).start()
    command_line.cli(["server", "start", str(configuration)])


if __name__ == "__main__":
    main()

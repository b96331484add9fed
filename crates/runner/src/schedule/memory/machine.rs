//! How much memory the machine, and the control groups around this process, have to spare.

use crate::processes::number_after;
use std::path::Path;

/// The names that one version of control groups gives its files.
struct Hierarchy {
    mount: &'static str,
    /// What its line in `/proc/self/cgroup` lists.
    controller: &'static str,
    limits: &'static [&'static str],
    usage: &'static str,
    /// The rows of `memory.stat` for cached files, which the system drops when it needs room.
    cached: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        mount: "sys/fs/cgroup",
        controller: "",
        limits: &["memory.max", "memory.high"],
        usage: "memory.current",
        cached: ["active_file", "inactive_file"],
    },
    Hierarchy {
        mount: "sys/fs/cgroup/memory",
        controller: "memory",
        limits: &["memory.limit_in_bytes"],
        usage: "memory.usage_in_bytes",
        cached: ["total_active_file", "total_inactive_file"],
    },
];

/// Version 1 writes "no limit" as a number above this.
const NO_LIMIT: u64 = 1 << 60;

fn text(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

impl Hierarchy {
    /// `None` if the group has no limit.
    fn room_in(&self, group: &Path) -> Option<u64> {
        let number = |name: &str| text(&group.join(name)).trim().parse::<u64>().ok();
        let limit = self.limits.iter().filter_map(|name| number(name)).min();
        let limit = limit.filter(|&limit| limit < NO_LIMIT)?;
        let table = text(&group.join("memory.stat"));
        let cached = self.cached.iter().flat_map(|row| number_after(&table, row));
        let used = number(self.usage).unwrap_or(0).saturating_sub(cached.sum());
        Some(limit.saturating_sub(used))
    }

    /// A container has its own group at the mount point, which is found without `memberships` too.
    fn room(&self, root: &Path, memberships: &str) -> Option<u64> {
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(":/")?;
            let is_listed = controllers.split(',').any(|one| one == self.controller);
            is_listed.then_some(path)
        });
        Path::new(own.unwrap_or_default())
            .ancestors()
            .filter_map(|group| self.room_in(&root.join(self.mount).join(group)))
            .min()
    }
}

/// Only `/proc` knows how much of the memory in use is a cache. Without it, all counts as available.
fn installed() -> u64 {
    let system = rustix::system::sysinfo();
    (system.totalram as u64).saturating_mul(system.mem_unit.into())
}

/// In bytes, by the system's files under `root`.
pub(super) fn available(root: &Path) -> u64 {
    let machine = number_after(&text(&root.join("proc/meminfo")), "MemAvailable:");
    let memberships = text(&root.join("proc/self/cgroup"));
    HIERARCHIES
        .iter()
        .filter_map(|hierarchy| hierarchy.room(root, &memberships))
        .fold(machine.map_or_else(installed, |kib| kib << 10), u64::min)
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) = ("proc/meminfo", "MemFree: 1 kB\nMemAvailable:   8 kB\n");

    fn available_with(files: &[(&str, &str)]) -> u64 {
        let root = tempfile::tempdir().unwrap();
        for (name, content) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        available(root.path())
    }

    #[test]
    fn a_group_without_a_limit_leaves_it_to_the_machine() {
        let files = [
            MACHINE,
            ("sys/fs/cgroup/memory.max", "max\n"),
            (
                "sys/fs/cgroup/memory/memory.limit_in_bytes",
                "9223372036854771712\n",
            ),
        ];
        assert_eq!(available_with(&files), 8192);
    }

    #[test]
    fn the_tightest_group_above_decides_and_its_cache_is_free() {
        let files = [
            MACHINE,
            ("proc/self/cgroup", "0::/a/b\n"),
            ("sys/fs/cgroup/a/b/memory.max", "5000\n"),
            ("sys/fs/cgroup/a/memory.high", "4000\n"),
            ("sys/fs/cgroup/a/memory.current", "3000\n"),
            (
                "sys/fs/cgroup/a/memory.stat",
                "inactive_file 500\nactive_file 200\n",
            ),
        ];
        assert_eq!(available_with(&files), 1700);
    }

    #[test]
    fn version_1_is_found_among_other_controllers() {
        let files = [
            MACHINE,
            ("proc/self/cgroup", "5:cpu:/x\n4:pids,memory:/a\n0::/\n"),
            ("sys/fs/cgroup/memory/a/memory.limit_in_bytes", "4000\n"),
            ("sys/fs/cgroup/memory/a/memory.usage_in_bytes", "1000\n"),
            (
                "sys/fs/cgroup/memory/a/memory.stat",
                "inactive_file 1\ntotal_inactive_file 300\n",
            ),
        ];
        assert_eq!(available_with(&files), 3300);
    }

    #[test]
    fn without_proc_a_container_s_limit_still_counts() {
        assert_eq!(available_with(&[("sys/fs/cgroup/memory.max", "70\n")]), 70);
        assert!(available_with(&[]) > 1 << 20);
    }
}

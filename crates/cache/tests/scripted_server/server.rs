//! A stand-in for what buildbox-casd does not do: TLS, tokens, and wrong answers.

use std::net::SocketAddr;

use api::action_cache_server::{ActionCache, ActionCacheServer};
use api::capabilities_server::{Capabilities, CapabilitiesServer};
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use tokio::runtime::{Builder, Runtime};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Server, ServerTlsConfig};
use tonic::{Request, Response, Status};

pub(crate) const TOKEN: &str = "Bearer right-token";
pub(crate) const INSTANCE: &str = "team/main";

/// A read-only cache that has the same result for every action.
#[derive(Clone)]
struct Script(api::ActionResult);

/// Serves until the runtime is dropped.
pub(crate) fn serve(
    result: api::ActionResult,
    tls: Option<ServerTlsConfig>,
) -> (Runtime, SocketAddr) {
    let runtime: Runtime = Builder::new_multi_thread()
        .worker_threads(1)
        .enable_all()
        .build()
        .unwrap();
    let incoming: TcpIncoming = runtime
        .block_on(async { TcpIncoming::bind("127.0.0.1:0".parse().unwrap()) })
        .unwrap();
    let address: SocketAddr = incoming.local_addr().unwrap();
    let mut server: Server = tls.map_or_else(Server::builder, |tls| {
        Server::builder().tls_config(tls).unwrap()
    });
    let script: Script = Script(result);
    let router = server
        .add_service(CapabilitiesServer::new(script.clone()))
        .add_service(ActionCacheServer::new(script));
    runtime.spawn(router.serve_with_incoming(incoming));
    (runtime, address)
}

fn admit<T>(request: &Request<T>, instance: &str) -> Result<(), Status> {
    match request.metadata().get("authorization") {
        Some(token) if token == TOKEN && instance == INSTANCE => Ok(()),
        token => Err(Status::unauthenticated(format!(
            "rejected {:?}",
            token.map(|token| token.to_str())
        ))),
    }
}

#[tonic::async_trait]
impl Capabilities for Script {
    async fn get_capabilities(
        &self,
        request: Request<api::GetCapabilitiesRequest>,
    ) -> Result<Response<api::ServerCapabilities>, Status> {
        admit(&request, &request.get_ref().instance_name)?;
        let cache: api::CacheCapabilities = api::CacheCapabilities {
            action_cache_update_capabilities: Some(api::ActionCacheUpdateCapabilities {
                update_enabled: false,
            }),
            ..Default::default()
        };
        Ok(Response::new(api::ServerCapabilities {
            cache_capabilities: Some(cache),
            ..Default::default()
        }))
    }
}

#[tonic::async_trait]
impl ActionCache for Script {
    async fn get_action_result(
        &self,
        request: Request<api::GetActionResultRequest>,
    ) -> Result<Response<api::ActionResult>, Status> {
        admit(&request, &request.get_ref().instance_name)?;
        Ok(Response::new(self.0.clone()))
    }

    async fn update_action_result(
        &self,
        _request: Request<api::UpdateActionResultRequest>,
    ) -> Result<Response<api::ActionResult>, Status> {
        Err(Status::permission_denied("this cache is read-only"))
    }
}

//! A stand-in for what real servers do not do on demand: TLS, tokens, faults and wrong answers.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard};

use api::action_cache_server::{ActionCache, ActionCacheServer};
use api::capabilities_server::{Capabilities, CapabilitiesServer};
use api::content_addressable_storage_server::{
    ContentAddressableStorage, ContentAddressableStorageServer,
};
use api::execution_server::{Execution, ExecutionServer};
use bazel_remote_apis::build::bazel::remote::execution::v2 as api;
use bazel_remote_apis::google::longrunning::{Operation, operation};
use bazel_remote_apis::google::protobuf::Any;
use prost::Message;
use tokio::runtime::{Builder, Runtime};
use tonic::codegen::BoxStream;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Server, ServerTlsConfig};
use tonic::{Request, Response, Status};

use crate::script::{Call, Script};

pub(crate) const TOKEN: &str = "Bearer right-token";
pub(crate) const INSTANCE: &str = "team/main";

type Answer<T> = Result<Response<T>, Status>;

/// Serves until it is dropped.
pub(crate) struct Scripted {
    pub(crate) address: SocketAddr,
    services: Services,
    _runtime: Runtime,
}

impl Scripted {
    pub(crate) fn serve(script: Script, tls: Option<ServerTlsConfig>) -> Scripted {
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
        let services: Services = Services(Arc::new(Mutex::new(script)));
        let router = server
            .add_service(CapabilitiesServer::new(services.clone()))
            .add_service(ActionCacheServer::new(services.clone()))
            .add_service(ContentAddressableStorageServer::new(services.clone()))
            .add_service(ExecutionServer::new(services.clone()));
        runtime.spawn(router.serve_with_incoming(incoming));
        Scripted {
            address,
            services,
            _runtime: runtime,
        }
    }

    pub(crate) fn script(&self) -> MutexGuard<'_, Script> {
        self.services.0.lock().unwrap()
    }
}

#[derive(Clone)]
struct Services(Arc<Mutex<Script>>);

impl Services {
    /// Notes the call, and fails it if its token is wrong or the script says so.
    fn admit<T: Message>(
        &self,
        method: &'static str,
        request: &Request<T>,
    ) -> Result<MutexGuard<'_, Script>, Status> {
        let token = request.metadata().get("authorization");
        if token.is_none_or(|token| token != TOKEN) {
            let token = token.map(|token| token.to_str());
            return Err(Status::unauthenticated(format!("rejected {token:?}")));
        }
        let metadata = (request.metadata())
            .get_bin("build.bazel.remote.execution.v2.requestmetadata-bin")
            .map(|value| api::RequestMetadata::decode(value.to_bytes().unwrap()).unwrap());
        let mut script: MutexGuard<'_, Script> = self.0.lock().unwrap();
        script.note(Call {
            method,
            metadata,
            message: request.get_ref().encode_to_vec(),
        })?;
        Ok(script)
    }
}

#[tonic::async_trait]
impl Capabilities for Services {
    async fn get_capabilities(
        &self,
        request: Request<api::GetCapabilitiesRequest>,
    ) -> Answer<api::ServerCapabilities> {
        if request.get_ref().instance_name != INSTANCE {
            return Err(Status::invalid_argument("no such instance"));
        }
        let script = self.admit("GetCapabilities", &request)?;
        Ok(Response::new(script.capabilities.clone()))
    }
}

#[tonic::async_trait]
impl ActionCache for Services {
    async fn get_action_result(
        &self,
        request: Request<api::GetActionResultRequest>,
    ) -> Answer<api::ActionResult> {
        let script = self.admit("GetActionResult", &request)?;
        let result: Option<api::ActionResult> = script.result.clone();
        result.map(Response::new).ok_or(Status::not_found(""))
    }

    async fn update_action_result(
        &self,
        request: Request<api::UpdateActionResultRequest>,
    ) -> Answer<api::ActionResult> {
        let mut script = self.admit("UpdateActionResult", &request)?;
        script.result = request.into_inner().action_result;
        Ok(Response::new(api::ActionResult::default()))
    }
}

#[tonic::async_trait]
impl ContentAddressableStorage for Services {
    async fn find_missing_blobs(
        &self,
        request: Request<api::FindMissingBlobsRequest>,
    ) -> Answer<api::FindMissingBlobsResponse> {
        let script = self.admit("FindMissingBlobs", &request)?;
        let mut missing_blob_digests: Vec<api::Digest> = request.into_inner().blob_digests;
        missing_blob_digests.retain(|digest| !script.blobs.contains_key(digest));
        Ok(Response::new(api::FindMissingBlobsResponse {
            missing_blob_digests,
        }))
    }

    async fn batch_update_blobs(
        &self,
        request: Request<api::BatchUpdateBlobsRequest>,
    ) -> Answer<api::BatchUpdateBlobsResponse> {
        let mut script = self.admit("BatchUpdateBlobs", &request)?;
        for blob in request.into_inner().requests {
            script.blobs.insert(blob.digest.unwrap(), blob.data);
        }
        Ok(Response::new(api::BatchUpdateBlobsResponse::default()))
    }

    async fn batch_read_blobs(
        &self,
        request: Request<api::BatchReadBlobsRequest>,
    ) -> Answer<api::BatchReadBlobsResponse> {
        let script = self.admit("BatchReadBlobs", &request)?;
        let response = |digest: api::Digest| {
            Some(api::batch_read_blobs_response::Response {
                data: script.blobs.get(&digest)?.clone(),
                digest: Some(digest),
                ..Default::default()
            })
        };
        let responses: Option<Vec<_>> = request
            .into_inner()
            .digests
            .into_iter()
            .map(response)
            .collect();
        let responses: Vec<_> = responses.ok_or(Status::not_found(""))?;
        Ok(Response::new(api::BatchReadBlobsResponse { responses }))
    }

    type GetTreeStream = BoxStream<api::GetTreeResponse>;

    async fn get_tree(&self, _: Request<api::GetTreeRequest>) -> Answer<Self::GetTreeStream> {
        Err(Status::unimplemented("the client has no use for this"))
    }

    async fn split_blob(
        &self,
        _: Request<api::SplitBlobRequest>,
    ) -> Answer<api::SplitBlobResponse> {
        Err(Status::unimplemented("the client has no use for this"))
    }

    type GetChunkMappingStream = BoxStream<api::GetChunkMappingResponse>;

    async fn get_chunk_mapping(
        &self,
        _: Request<api::GetChunkMappingRequest>,
    ) -> Answer<Self::GetChunkMappingStream> {
        Err(Status::unimplemented("the client has no use for this"))
    }

    async fn splice_blob(
        &self,
        _: Request<api::SpliceBlobRequest>,
    ) -> Answer<api::SpliceBlobResponse> {
        Err(Status::unimplemented("the client has no use for this"))
    }

    async fn register_chunk_mapping(
        &self,
        _: Request<tonic::Streaming<api::RegisterChunkMappingRequest>>,
    ) -> Answer<api::RegisterChunkMappingResponse> {
        Err(Status::unimplemented("the client has no use for this"))
    }
}

#[tonic::async_trait]
impl Execution for Services {
    type ExecuteStream = BoxStream<Operation>;
    type WaitExecutionStream = BoxStream<Operation>;

    async fn execute(&self, request: Request<api::ExecuteRequest>) -> Answer<BoxStream<Operation>> {
        Ok(next_operation(&mut *self.admit("Execute", &request)?))
    }

    async fn wait_execution(
        &self,
        request: Request<api::WaitExecutionRequest>,
    ) -> Answer<BoxStream<Operation>> {
        Ok(next_operation(&mut *self.admit("WaitExecution", &request)?))
    }
}

fn next_operation(script: &mut Script) -> Response<BoxStream<Operation>> {
    let response: Option<api::ExecuteResponse> = script.executions.pop_front().flatten();
    let operation: Operation = Operation {
        name: "operation".into(),
        done: response.is_some(),
        result: response.map(|response| {
            operation::Result::Response(Any {
                value: response.encode_to_vec(),
                ..Default::default()
            })
        }),
        metadata: None,
    };
    Response::new(Box::pin(tokio_stream::once(Ok(operation))))
}

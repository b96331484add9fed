//! What the server says that it can do.

use tonic::Status;
use tonic::transport::Channel;

use super::api;
use super::api::capabilities_client::CapabilitiesClient;
use super::blob::SHA256;
use super::connection::Connection;
use super::plain_http;
use super::retry::{self, Purpose};
use crate::error::Error;

/// Well under gRPC's usual limit of 4 MiB a message, whatever the server claims.
const LARGEST_BATCH: u64 = 2 << 20;
/// What a blob's digest, status and framing add to a batch.
const ITEM_OVERHEAD: u64 = 128;

#[derive(Debug)]
pub(super) struct Capabilities {
    pub(super) executes: bool,
    pub(super) accepts_results: bool,
    pub(super) largest_blob: u64,
    batch_size: u64,
}

/// Items sorted by how they travel.
pub(super) struct Shipment<T> {
    pub(super) batches: Vec<Vec<T>>,
    pub(super) streamed: Vec<T>,
}

pub(super) async fn call(
    connection: &Connection,
    channel: Channel,
) -> Result<api::ServerCapabilities, Status> {
    let question: api::GetCapabilitiesRequest = api::GetCapabilitiesRequest {
        instance_name: connection.instance(),
    };
    let mut client: CapabilitiesClient<_> = CapabilitiesClient::new(channel);
    Ok(client
        .get_capabilities(connection.request(question))
        .await?
        .into_inner())
}

impl Capabilities {
    /// A server that will not tell them is of no use for anything else.
    pub(super) async fn ask(connection: &Connection) -> Result<Capabilities, Error> {
        const PURPOSE: Purpose = Purpose::Read("answer");
        let attempt = async || match call(connection, connection.channel()).await {
            Ok(claimed) => Ok(Capabilities::from_claims(claimed)),
            Err(status) if plain_http::is_the_cause(connection, &status).await => {
                Ok(Err(plain_http::COMPLAINT))
            }
            Err(status) => Err(status),
        };
        let error: Error =
            match retry::answer(connection, PURPOSE, retry::deadline_for(0), attempt).await? {
                Ok(Ok(capabilities)) => return Ok(capabilities),
                Ok(Err(lack)) => connection.error(lack),
                Err(status) => connection.failure(PURPOSE, &status),
            };
        Err(connection.health().abandon(error))
    }

    fn from_claims(claimed: api::ServerCapabilities) -> Result<Capabilities, &'static str> {
        let oldest = claimed.deprecated_api_version.or(claimed.low_api_version);
        if oldest.is_some_and(|version| version.major > 2) {
            return Err("no longer speaks version 2 of the Remote Execution API");
        }
        let cache: api::CacheCapabilities = claimed.cache_capabilities.unwrap_or_default();
        if !cache.digest_functions.is_empty() && !cache.digest_functions.contains(&SHA256) {
            return Err("does not take SHA-256 digests");
        }
        let limit = |claim: i64| {
            u64::try_from(claim)
                .ok()
                .filter(|claim| *claim > 0)
                .unwrap_or(u64::MAX)
        };
        Ok(Capabilities {
            executes: claimed
                .execution_capabilities
                .is_some_and(|execution| execution.exec_enabled && runs_with_sha256(&execution)),
            accepts_results: cache
                .action_cache_update_capabilities
                .is_none_or(|updates| updates.update_enabled),
            largest_blob: limit(cache.max_cas_blob_size_bytes),
            batch_size: limit(cache.max_batch_total_size_bytes).min(LARGEST_BATCH),
        })
    }

    /// Fills batches in order; what fits in none is streamed.
    pub(super) fn ship<T>(
        &self,
        items: impl IntoIterator<Item = T>,
        size: impl Fn(&T) -> u64,
    ) -> Shipment<T> {
        let mut shipment: Shipment<T> = Shipment {
            batches: Vec::new(),
            streamed: Vec::new(),
        };
        let mut room: u64 = 0;
        for item in items {
            let needed: u64 = size(&item).saturating_add(ITEM_OVERHEAD);
            match shipment.batches.last_mut() {
                _ if needed > self.batch_size => shipment.streamed.push(item),
                Some(batch) if needed <= room => {
                    batch.push(item);
                    room -= needed;
                }
                _ => {
                    shipment.batches.push(vec![item]);
                    room = self.batch_size - needed;
                }
            }
        }
        shipment
    }
}

/// The list, where there is one, wins over the older single field.
fn runs_with_sha256(execution: &api::ExecutionCapabilities) -> bool {
    if execution.digest_functions.is_empty() {
        [SHA256, api::digest_function::Value::Unknown.into()].contains(&execution.digest_function)
    } else {
        execution.digest_functions.contains(&SHA256)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn claiming(cache: api::CacheCapabilities) -> Result<Capabilities, &'static str> {
        Capabilities::from_claims(api::ServerCapabilities {
            cache_capabilities: Some(cache),
            ..Default::default()
        })
    }

    #[test]
    fn batches_keep_to_the_servers_limit_and_to_ours() {
        let ship = |limit: i64, sizes: &[u64]| {
            let cache = api::CacheCapabilities {
                max_batch_total_size_bytes: limit,
                ..Default::default()
            };
            let shipment: Shipment<u64> =
                claiming(cache).unwrap().ship(sizes.to_vec(), |size| *size);
            (shipment.batches, shipment.streamed)
        };
        assert_eq!(
            ship(1000, &[300, 900, 400, 1, 872]),
            (vec![vec![300, 400], vec![1], vec![872]], vec![900])
        );
        for limit in [0, -1, i64::MAX] {
            assert_eq!(
                ship(limit, &[1, 4 << 20, u64::MAX]),
                (vec![vec![1]], vec![4 << 20, u64::MAX])
            );
        }
    }

    #[test]
    fn execution_needs_sha256_too() {
        let md5: i32 = api::digest_function::Value::Md5.into();
        for (digest_function, digest_functions, expected) in [
            (SHA256, vec![], true),
            (md5, vec![], false),
            (md5, vec![md5, SHA256], true),
        ] {
            let claimed: api::ServerCapabilities = api::ServerCapabilities {
                execution_capabilities: Some(api::ExecutionCapabilities {
                    exec_enabled: true,
                    digest_function,
                    digest_functions,
                    ..Default::default()
                }),
                ..Default::default()
            };
            assert_eq!(
                Capabilities::from_claims(claimed).unwrap().executes,
                expected
            );
        }
    }

    #[test]
    fn a_server_without_sha256_is_refused() {
        let digest_functions: Vec<i32> = vec![api::digest_function::Value::Md5.into()];
        let cache = api::CacheCapabilities {
            digest_functions,
            ..Default::default()
        };
        assert!(claiming(cache).unwrap_err().contains("SHA-256"));
    }
}

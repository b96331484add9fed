//! What the server says that it can do.

use tonic::Status;

use super::api::capabilities_client::CapabilitiesClient;
use super::api::{self, digest_function};
use super::connection::Connection;
use super::retry;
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

pub(super) async fn call(connection: &Connection) -> Result<api::ServerCapabilities, Status> {
    let question: api::GetCapabilitiesRequest = api::GetCapabilitiesRequest {
        instance_name: connection.instance.clone(),
    };
    let mut client: CapabilitiesClient<_> = CapabilitiesClient::new(connection.channel.clone());
    Ok(client
        .get_capabilities(connection.request(question))
        .await?
        .into_inner())
}

impl Capabilities {
    pub(super) async fn ask(connection: &Connection) -> Result<Capabilities, Error> {
        let claimed: api::ServerCapabilities =
            retry::success(connection, "answer", retry::deadline_for(0), async || {
                call(connection).await
            })
            .await?;
        Capabilities::from_claims(claimed).map_err(|lack| connection.error(lack))
    }

    fn from_claims(claimed: api::ServerCapabilities) -> Result<Capabilities, &'static str> {
        let oldest = claimed.deprecated_api_version.or(claimed.low_api_version);
        if oldest.is_some_and(|version| version.major > 2) {
            return Err("no longer speaks version 2 of the Remote Execution API");
        }
        let cache: api::CacheCapabilities = claimed.cache_capabilities.unwrap_or_default();
        let sha256: i32 = digest_function::Value::Sha256.into();
        if !cache.digest_functions.is_empty() && !cache.digest_functions.contains(&sha256) {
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
                .is_some_and(|execution| execution.exec_enabled),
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
    fn a_server_without_sha256_is_refused() {
        let digest_functions: Vec<i32> = vec![digest_function::Value::Md5.into()];
        let cache = api::CacheCapabilities {
            digest_functions,
            ..Default::default()
        };
        assert!(claiming(cache).unwrap_err().contains("SHA-256"));
    }
}

//! Finding the servers of a SIP URI: NAPTR, then SRV, then addresses (RFC 3263 4).

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::join_all;
use hickory_resolver::TokioResolver;
use hickory_resolver::proto::rr::rdata::SRV;
use hickory_resolver::proto::rr::{RData, RecordType};
use tokio::sync::OnceCell;
use tokio::time::timeout;

use crate::message::Uri;
use crate::net::{Flow, Transport};

/// Some home routers drop NAPTR and SRV queries. The plain address is then the only answer.
const RECORD_TIME: Duration = Duration::from_secs(1);
/// A system turns to its next name server after 5 s, and may have three.
const ADDRESS_TIME: Duration = Duration::from_secs(15);
const MAX_TARGETS: usize = 12;
/// By transport: the NAPTR service and the SRV prefix, in the order tried without NAPTR.
const SERVICES: [(Transport, &str, &str); 3] = [
    (Transport::Udp, "SIP+D2U", "_sip._udp"),
    (Transport::Tcp, "SIP+D2T", "_sip._tcp"),
    (Transport::Tls, "SIPS+D2T", "_sips._tcp"),
];

#[derive(Clone, Default)]
pub(super) struct Resolver(Arc<OnceCell<Option<TokioResolver>>>);

impl Resolver {
    pub(super) async fn locate_all(&self, uris: &[Uri]) -> Vec<Flow> {
        let locate = async |uri| match Flow::direct(uri) {
            Some(flow) => vec![flow],
            None => self.locate(uri).await,
        };
        join_all(uris.iter().map(locate)).await.concat()
    }

    /// The URL that U-NAPTR (RFC 4848) gives for a service, such as `LIS:HELD`.
    pub(super) async fn service_url(&self, mut domain: String, service: &str) -> Option<String> {
        const MAX_REFERRALS: usize = 4;
        let (tag, protocol) = service.split_once(':')?;
        let asking = Asking { resolver: self, patience: 2 * RECORD_TIME };
        for _ in 0..=MAX_REFERRALS {
            let records = asking
                .records(format!("{}.", domain.trim_end_matches('.')), RecordType::NAPTR)
                .await;
            let offering = records.iter().filter_map(|record| {
                let RData::NAPTR(naptr) = record else { return None };
                let mut services = str::from_utf8(&naptr.services).ok()?.split(':');
                let fits = services.next()?.eq_ignore_ascii_case(tag)
                    && services.any(|it| it.eq_ignore_ascii_case(protocol));
                fits.then_some(naptr)
            });
            let best = offering.min_by_key(|naptr| (naptr.order, naptr.preference))?;
            if best.flags.eq_ignore_ascii_case(b"u") {
                return str::from_utf8(&best.regexp).ok()?.split('!').nth(2).map(str::to_owned);
            }
            domain = best.replacement.to_ascii();
        }
        None
    }

    pub(super) async fn locate(&self, uri: &Uri) -> Vec<Flow> {
        let (domain, named) = (uri.host(), Transport::named_by(uri));
        let transport = named.unwrap_or(Transport::Udp);
        let plain =
            addresses(transport, domain.into(), uri.port().unwrap_or(transport.default_port()));
        let plain = tokio::spawn(plain);
        let by_records = |patience| async move {
            match uri.port() {
                Some(_) => Vec::new(),
                None => Asking { resolver: self, patience }.by_records(domain, named).await,
            }
        };
        let mut flows = by_records(RECORD_TIME).await;
        if flows.is_empty() {
            // With slow DNS and a domain that has only SRV records, those are worth the wait.
            let plain = async { Some(plain.await.ok()?).filter(|flows| !flows.is_empty()) };
            let records = async { Some(by_records(ADDRESS_TIME).await).filter(|f| !f.is_empty()) };
            flows = tokio::select! {
                biased;
                Some(flows) = plain => flows,
                Some(flows) = records => flows,
                else => Vec::new(),
            };
        }
        // The certificate must name the domain that was asked for, not a target (RFC 5922 7.3).
        flows.into_iter().take(MAX_TARGETS).map(|flow| flow.named(domain)).collect()
    }
}

/// Queries for records that may each take this long.
struct Asking<'a> {
    resolver: &'a Resolver,
    patience: Duration,
}

impl Asking<'_> {
    async fn by_records(&self, domain: &str, named: Option<Transport>) -> Vec<Flow> {
        let wanted = SERVICES.iter().filter(|each| named.is_none_or(|named| named == each.0));
        let usual =
            wanted.map(|(transport, _, prefix)| (*transport, format!("{prefix}.{domain}.")));
        let pointed = async {
            if named.is_some() {
                Vec::new()
            } else {
                self.targets(self.pointers(domain).await).await
            }
        };
        let (pointed, usual) = tokio::join!(pointed, self.targets(usual.collect()));
        let targets = if pointed.is_empty() { usual } else { pointed };
        let lookups = targets.into_iter().take(MAX_TARGETS).map(|(transport, record)| {
            let host = record.target.to_ascii();
            addresses(transport, host.trim_end_matches('.').into(), record.port)
        });
        join_all(lookups).await.concat()
    }

    /// The SRV names that NAPTR records point to, best first.
    async fn pointers(&self, domain: &str) -> Vec<(Transport, String)> {
        let records = self.records(format!("{domain}."), RecordType::NAPTR).await;
        let mut pointers: Vec<_> = records
            .into_iter()
            .filter_map(|record| {
                let RData::NAPTR(naptr) = record else { return None };
                let offers = |name: &str| naptr.services.eq_ignore_ascii_case(name.as_bytes());
                let transport = SERVICES.iter().find(|each| offers(each.1))?.0;
                Some(((naptr.order, naptr.preference), transport, naptr.replacement.to_ascii()))
            })
            .collect();
        pointers.sort();
        pointers
            .into_iter()
            .take(MAX_TARGETS)
            .map(|(_, transport, name)| (transport, name))
            .collect()
    }

    async fn targets(&self, names: Vec<(Transport, String)>) -> Vec<(Transport, SRV)> {
        let lookups = names.into_iter().map(|(transport, name)| async move {
            let records = self.records(name, RecordType::SRV).await.into_iter();
            let mut targets: Vec<_> = records
                .filter_map(|record| match record {
                    RData::SRV(srv) if !srv.target.is_root() => Some((draw(&srv), srv)),
                    _ => None,
                })
                .collect();
            targets.sort_by(|a, b| a.1.priority.cmp(&b.1.priority).then(b.0.total_cmp(&a.0)));
            targets.into_iter().map(|(_, srv)| (transport, srv)).collect::<Vec<_>>()
        });
        join_all(lookups).await.concat()
    }

    async fn records(&self, name: String, kind: RecordType) -> Vec<RData> {
        let lookup = async {
            let load = || {
                let resolver = TokioResolver::builder_tokio().and_then(|builder| builder.build());
                resolver.inspect_err(|error| tracing::info!(%error, "no DNS configuration")).ok()
            };
            let loading = || async { tokio::task::spawn_blocking(load).await.ok().flatten() };
            let answer =
                self.resolver.0.get_or_init(loading).await.as_ref()?.lookup(&*name, kind).await;
            let answer = answer
                .inspect_err(|error| tracing::info!(name, %kind, %error, "no record"))
                .ok()?;
            Some(answer.answers().iter().map(|record| record.data.clone()).collect())
        };
        let found = timeout(self.patience, lookup).await;
        let found = found.inspect_err(|_| tracing::info!(name, %kind, "DNS is silent"));
        found.ok().flatten().unwrap_or_default()
    }
}

/// Sorting by this gives each target the first place in proportion to its weight (RFC 2782).
fn draw(record: &SRV) -> f64 {
    let uniform = f64::from(getrandom::u32().unwrap_or(1)) / f64::from(u32::MAX);
    uniform.ln() / (f64::from(record.weight) + 0.01)
}

/// Addresses come from the system, which also knows hosts files, mDNS and a VPN's split DNS.
async fn addresses(transport: Transport, host: String, port: u16) -> Vec<Flow> {
    let found = timeout(ADDRESS_TIME, tokio::net::lookup_host((&*host, port))).await;
    let found = found.unwrap_or_else(|silence| Err(silence.into()));
    let found = found.inspect_err(|error| tracing::info!(host, %error, "no address"));
    let mut found: Vec<SocketAddr> = found.into_iter().flatten().collect();
    found.dedup();
    found.into_iter().map(|address| Flow::new(transport, address)).collect()
}

//! Asks the system which network the computer is attached to, and watches for changes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant, SystemTime};

use mayday_model::network::{Access, Link, Mac, Network, SETTLING};
use netdev::Interface;
use netdev::interface::types::InterfaceType;

use mayday_task::serve;

/// Polling sees a change of route or access point alone, which address notifications miss.
const POLL: Duration = Duration::from_secs(2);
/// Meanwhile it is polled well within the second that an emergency call waits for a location.
const SETTLING_POLL: Duration = Duration::from_millis(250);
/// A pause between polls that is this long means that the computer slept.
const SLEEP: Duration = Duration::from_secs(15);

/// Every so many polls the gateway gets a datagram. Only then does the system check that the hardware
/// address in its cache still answers.
const POLLS_A_NUDGE: u32 = 5;
/// A gateway that leaves so many polls unanswered is no longer taken to be the one from before.
const MAX_UNANSWERED: u32 = 3;

/// An address of this computer in each family.
#[derive(Debug, Clone, Copy, Default)]
pub struct OwnAddresses {
    pub ipv4: Option<Ipv4Addr>,
    pub ipv6: Option<Ipv6Addr>,
}

impl OwnAddresses {
    /// Those of the default routes, else any that is more than link-local. It may block briefly.
    pub fn read() -> Self {
        // Connecting a UDP socket sends nothing. These addresses are reserved for documentation.
        let routed =
            [("0.0.0.0:0", "192.0.2.1:9"), ("[::]:0", "[2001:db8::1]:9")].map(|(any, far)| {
                let socket = UdpSocket::bind(any).ok()?;
                socket.connect(far).and(socket.local_addr()).ok().map(|address| address.ip())
            });
        let listed = netdev::get_interfaces().into_iter().filter(Interface::is_up);
        let mut own = Self::default();
        for ip in routed.into_iter().flatten().chain(listed.flat_map(|each| each.ip_addrs())) {
            match ip {
                _ if ip.is_loopback() || ip.is_unspecified() => {}
                IpAddr::V4(ip) if !ip.is_link_local() => _ = own.ipv4.get_or_insert(ip),
                IpAddr::V6(ip) if !ip.is_unicast_link_local() => _ = own.ipv6.get_or_insert(ip),
                _ => {}
            }
        }
        own
    }
}

/// Asks the system, which may block briefly.
pub fn read() -> Network {
    from_interfaces(netdev::get_interfaces(), super::os::access_point)
}

/// The same, but learns the gateway's hardware address if the system has forgotten it or never
/// needed it.
pub fn read_asking_gateway() -> Network {
    let mut network = read();
    // Windows asks at each reading, and waits seconds for a silent router. Several such waits
    // would pass for sleep.
    for wait in [5, 25, 70].map(Duration::from_millis).into_iter().filter(|_| !cfg!(windows)) {
        if !network.lacks_gateway() || !nudge_gateway(&network) {
            break;
        }
        std::thread::sleep(wait);
        network = read();
    }
    network
}

/// An empty datagram to the discard port makes the system ask. Returns whether one was sent.
fn nudge_gateway(network: &Network) -> bool {
    const DISCARD: u16 = 9;
    let link = network.link.as_ref().filter(|link| link.access != Access::Other);
    link.and_then(|link| link.gateway_address).is_some_and(|gateway| {
        let any: IpAddr = match gateway {
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        UdpSocket::bind((any, 0)).and_then(|socket| socket.send_to(&[], (gateway, DISCARD))).is_ok()
    })
}

fn from_interfaces(
    mut interfaces: Vec<Interface>,
    access_point: fn(&Interface) -> Option<Mac>,
) -> Network {
    interfaces
        .retain(|i| i.is_up() && i.is_running() && !i.is_loopback() && !i.ip_addrs().is_empty());
    interfaces.sort_by_key(|interface| (!interface.default, interface.index));
    let routed = |i: &&Interface| i.default || i.gateway.is_some();
    let physical = || interfaces.iter().filter(|interface| !is_tunnel(interface));
    // Some VPNs remove the default route of the interface that carries them.
    let carrier = physical().find(routed).or_else(|| physical().find(|i| i.is_physical()));
    let link = carrier.map(|interface| {
        let access = access(interface);
        let gateway = interface.gateway.as_ref();
        Link {
            interface: interface.name.clone(),
            access,
            access_point: (access == Access::WiFi).then(|| access_point(interface)).flatten(),
            gateway: gateway.and_then(|gateway| Mac::new(gateway.mac_addr.octets())),
            gateway_address: gateways(interface).next(),
        }
    });
    // macOS keeps opening and closing tunnels of its own, with link-local addresses alone.
    let is_local = |ip: &IpAddr| matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local());
    let leads_out = |i: &&Interface| match is_tunnel(i) {
        true => i.default || !i.ip_addrs().iter().all(is_local),
        false => routed(i),
    };
    let routes = interfaces.iter().filter(leads_out).map(|interface| {
        (
            interface.name.clone(),
            interface.ip_addrs().into_iter().chain(gateways(interface)).collect(),
        )
    });
    let tunnelled = interfaces.iter().any(|interface| interface.default && is_tunnel(interface));
    Network {
        link,
        tunnelled,
        may_be_withheld: cfg!(target_os = "macos"),
        routes: routes.collect(),
    }
}

fn gateways(interface: &Interface) -> impl Iterator<Item = IpAddr> {
    interface.gateway.iter().flat_map(|gateway| {
        gateway
            .ipv4
            .iter()
            .copied()
            .map(IpAddr::from)
            .chain(gateway.ipv6.iter().copied().map(IpAddr::from))
    })
}

fn access(interface: &Interface) -> Access {
    use InterfaceType::*;
    match interface.if_type {
        Wireless80211 => Access::WiFi,
        Ethernet | FastEthernetT | FastEthernetFx | GigabitEthernet | Bridge => Access::Ethernet,
        _ => Access::Other,
    }
}

/// Some VPNs pose as Ethernet, and only their names give them away.
fn is_tunnel(interface: &Interface) -> bool {
    use InterfaceType::*;
    const NAMES: [&str; 10] =
        ["tun", "tap", "utun", "wg", "ppp", "ipsec", "zt", "tailscale", "cscotun", "vpn"];
    const WORDS: [&str; 7] =
        ["vpn", "tap-", "wintun", "wireguard", "anyconnect", "pangp", "zerotier"];
    let description = interface.description.as_deref().unwrap_or_default().to_lowercase();
    matches!(interface.if_type, Tunnel | Ppp | ProprietaryVirtual)
        || interface.is_point_to_point()
        || NAMES.iter().any(|name| interface.name.starts_with(name))
        || WORDS.iter().any(|word| description.contains(word))
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Change {
    pub network: Network,
    /// The computer slept, and may have been carried anywhere.
    pub woke: bool,
    /// An address or route differs, so connections may be dead. False for the first report.
    pub rerouted: bool,
}

/// What has been seen so far, and so what the next look means.
struct ChangeDetector {
    known: Network,
    unanswered: u32,
}

impl ChangeDetector {
    /// `asked` says that the gateway was asked for its address before this look.
    fn compare(&mut self, mut network: Network, asked: bool, woke: bool) -> Option<Change> {
        let is_unanswered = asked && network.lacks_gateway();
        self.unanswered = if is_unanswered { self.unanswered.saturating_add(1) } else { 0 };
        if !woke && self.unanswered < MAX_UNANSWERED {
            network.remember_gateway(&self.known);
        }
        (woke || network != self.known).then(|| {
            let rerouted = network.is_rerouted_from(&self.known);
            self.known = network.clone();
            Change { network, woke, rerouted }
        })
    }
}

/// Watches the network until it is dropped.
pub struct Watcher {
    asks: Arc<AtomicBool>,
    _stop: mpsc::Sender<()>,
}

impl Watcher {
    /// Reports the present network and then each change, from a thread of its own.
    /// Without `ask_gateway` it sends no datagram.
    pub fn start(ask_gateway: bool, report: impl Fn(Change) + Send + 'static) -> Self {
        let (stop, stopped) = mpsc::channel();
        let watcher = Self { asks: Arc::new(ask_gateway.into()), _stop: stop };
        let asks = watcher.asks.clone();
        let look = |ask| if ask { read_asking_gateway() } else { read() };
        serve("network", move || {
            let mut seen =
                ChangeDetector { known: look(asks.load(Ordering::Relaxed)), unanswered: 0 };
            report(Change { network: seen.known.clone(), woke: false, rerouted: false });
            // The wall clock, because the steady one stands still during sleep.
            let mut polled = SystemTime::now();
            let mut changed: Option<Instant> = None;
            for count in (0..POLLS_A_NUDGE).cycle() {
                let is_settling = seen.known.is_incomplete()
                    && changed.is_some_and(|time| time.elapsed() < SETTLING);
                let pause = if is_settling { SETTLING_POLL } else { POLL };
                if stopped.recv_timeout(pause) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
                let ask = asks.load(Ordering::Relaxed);
                // A gateway whose address never shows is not worth three datagrams at every poll.
                let network = look(ask && seen.unanswered < MAX_UNANSWERED);
                let woke = polled.elapsed().is_ok_and(|pause| pause > SLEEP);
                polled = SystemTime::now();
                if ask && (woke || count == 0) {
                    nudge_gateway(&network);
                }
                if let Some(change) = seen.compare(network, ask, woke) {
                    changed = Some(Instant::now());
                    report(change);
                }
            }
        });
        watcher
    }

    pub fn ask_gateway(&self, ask: bool) {
        self.asks.store(ask, Ordering::Relaxed);
    }
}

#[cfg(test)]
#[cfg(target_os = "linux")]
mod tests {
    use super::*;

    fn interface(name: &str, gateway: u8, default: bool) -> Interface {
        const UP_AND_RUNNING: u32 = 0x41;
        let mut interface = Interface::dummy();
        interface.name = name.into();
        interface.default = default;
        interface.if_type = InterfaceType::Ethernet;
        interface.flags = UP_AND_RUNNING;
        interface.ipv4 = vec!["192.0.2.2/24".parse().unwrap()];
        let device = interface.gateway.insert(netdev::NetworkDevice::new());
        device.mac_addr = netdev::MacAddr::new(0, 0, 0, 0, 0, gateway);
        device.ipv4 = vec![[192, 0, 2, 1].into()];
        interface
    }

    fn network(interfaces: Vec<Interface>) -> Network {
        from_interfaces(interfaces, |_| None)
    }

    #[test]
    fn a_vpn_changes_the_routes_but_not_the_link() {
        let plain = network(vec![interface("eth0", 1, true)]);
        let vpn = network(vec![interface("tap0", 2, true), interface("eth0", 1, false)]);
        assert_eq!(vpn.link.as_ref().unwrap().gateway, Some(Mac([0, 0, 0, 0, 0, 1])));
        assert_eq!(vpn.link, plain.link);
        assert!(vpn.tunnelled && !plain.tunnelled && vpn.routes != plain.routes);
    }

    #[test]
    fn a_tunnel_that_leads_nowhere_is_no_new_route() {
        let mut idle = interface("utun3", 0, false);
        (idle.ipv4, idle.ipv6) = (Vec::new(), vec!["fe80::1/64".parse().unwrap()]);
        let wired = interface("en0", 1, true);
        assert_eq!(network(vec![wired.clone(), idle]), network(vec![wired]));
    }

    #[test]
    fn a_masked_address_is_no_address() {
        let mut wired = interface("en0", 0, true);
        wired.gateway.as_mut().unwrap().mac_addr = netdev::MacAddr::new(2, 0, 0, 0, 0, 0);
        assert!(Network { may_be_withheld: true, ..network(vec![wired]) }.is_withheld());
    }

    #[test]
    fn a_router_that_is_replaced_or_stops_answering_is_a_change() {
        let look = |gateway| network(vec![interface("eth0", gateway, true)]);
        let mut seen = ChangeDetector { known: look(1), unanswered: 0 };
        assert_eq!(seen.compare(look(0), true, false), None);
        assert!(seen.compare(look(2), true, false).unwrap().rerouted);
        let silence: Vec<_> = (0..3).filter_map(|_| seen.compare(look(0), true, false)).collect();
        assert_eq!(silence, [Change { network: look(0), woke: false, rerouted: false }]);
    }

    #[test]
    fn a_forgotten_gateway_is_no_move_but_another_one_is() {
        let before = network(vec![interface("eth0", 1, true)]);
        for (gateway, same) in [(0, true), (2, false)] {
            let mut now = network(vec![interface("eth0", gateway, true)]);
            now.remember_gateway(&before);
            assert_eq!(now == before, same);
        }
    }
}

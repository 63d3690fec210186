//! RTCP sender and receiver reports (RFC 3550 6).

use std::time::{Duration, Instant, SystemTime};

use rtcp_types::prelude::*;
use rtcp_types::{
    Bye, Compound, Packet, ReceiverReport, ReportBlock, Sdes, SdesChunk, SdesItem, SenderReport,
};

use super::reception::Reception;

const FIRST_REPORT: Duration = Duration::from_secs(1);
const INTERVAL: Duration = Duration::from_secs(5);
const NTP_TO_UNIX: Duration = Duration::from_secs(2_208_988_800);
/// Anything longer comes from a wrong clock or a forgery.
const MAX_ROUND_TRIP: Duration = Duration::from_secs(30);
/// Round trips are reckoned in 1/65536 s.
const SHORT_UNITS: f64 = 65536.0;

/// What a sender report says of our own packets (RFC 3550 6.4.1).
pub(super) struct SenderInfo {
    pub(super) timestamp: u32,
    pub(super) packets: u32,
    pub(super) octets: u32,
}

pub(super) struct Reports {
    rng: fastrand::Rng,
    cname: String,
    epoch: Instant,
    ntp_epoch: Duration,
    due: Option<Instant>,
    /// The source, the middle of the NTP timestamp and the arrival of the peer's last sender report.
    last_heard: Option<(u32, u32, Instant)>,
    remote_loss: Option<f32>,
    round_trip: Option<Duration>,
}

impl Reports {
    pub(super) fn new(cname: String, rng: fastrand::Rng, now: Instant, wall: SystemTime) -> Self {
        let ntp_epoch = wall
            .duration_since(SystemTime::UNIX_EPOCH)
            .unwrap_or_default()
            .saturating_add(NTP_TO_UNIX);
        Self {
            rng,
            cname,
            epoch: now,
            ntp_epoch,
            due: None,
            last_heard: None,
            remote_loss: None,
            round_trip: None,
        }
    }

    pub(super) fn remote_loss(&self) -> Option<f32> {
        self.remote_loss
    }

    pub(super) fn round_trip(&self) -> Option<Duration> {
        self.round_trip
    }

    pub(super) fn is_due(&mut self, now: Instant) -> bool {
        now >= *self.due.get_or_insert(now + FIRST_REPORT)
    }

    pub(super) fn compose(
        &mut self,
        ssrc: u32,
        sent: Option<SenderInfo>,
        reception: &mut Reception,
        goodbye: bool,
        now: Instant,
    ) -> Option<Vec<u8>> {
        // The interval is random so that the reports of many parties do not bunch (RFC 3550 6.3.1).
        self.due = Some(now + INTERVAL.mul_f32(0.5 + self.rng.f32()));
        let block = reception.report().map(|(peer, block)| match self.last_heard {
            Some((source, stamp, at)) if source == peer => {
                block.last_sender_report_timestamp(stamp).delay_since_last_sender_report_timestamp(
                    (now.duration_since(at).as_secs_f64() * SHORT_UNITS) as u32,
                )
            }
            _ => block,
        });
        let mut compound = match sent {
            Some(SenderInfo { timestamp, packets, octets }) => {
                let report = SenderReport::builder(ssrc)
                    .ntp_timestamp(self.ntp(now))
                    .rtp_timestamp(timestamp)
                    .packet_count(packets)
                    .octet_count(octets);
                Compound::builder().add_packet(
                    block.into_iter().fold(report, |r, block| r.add_report_block(block)),
                )
            }
            None => {
                let report = ReceiverReport::builder(ssrc);
                Compound::builder().add_packet(
                    block.into_iter().fold(report, |r, block| r.add_report_block(block)),
                )
            }
        };
        let name =
            SdesChunk::builder(ssrc).add_item(SdesItem::builder(SdesItem::CNAME, &self.cname));
        compound = compound.add_packet(Sdes::builder().add_chunk(name));
        if goodbye {
            compound = compound.add_packet(Bye::builder().add_source(ssrc));
        }
        let mut packet = vec![0; compound.calculate_size().ok()?];
        compound.write_into(&mut packet).ok()?;
        Some(packet)
    }

    /// Reads the report that leads a compound packet; `None` if there is none.
    pub(super) fn receive(&mut self, packet: &[u8], our_ssrc: u32, now: Instant) -> Option<()> {
        let about_us = |block: &ReportBlock<'_>| block.ssrc() == our_ssrc;
        let block = match Compound::parse(packet).ok()?.next()?.ok()? {
            Packet::Sr(report) => {
                self.last_heard = Some((report.ssrc(), (report.ntp_timestamp() >> 16) as u32, now));
                report.report_blocks().find(about_us)
            }
            Packet::Rr(report) => report.report_blocks().find(about_us),
            _ => return None,
        };
        if let Some(block) = block {
            self.learn(&block, now);
        }
        Some(())
    }

    fn learn(&mut self, block: &ReportBlock<'_>, now: Instant) {
        self.remote_loss = Some(f32::from(block.fraction_lost()) / 256.0);
        let sent = block.last_sender_report_timestamp();
        let away = ((self.ntp(now) >> 16) as u32).wrapping_sub(sent);
        let units = away.saturating_sub(block.delay_since_last_sender_report_timestamp());
        let round_trip = Duration::from_secs_f64(f64::from(units) / SHORT_UNITS);
        if sent != 0 && round_trip < MAX_ROUND_TRIP {
            self.round_trip = Some(round_trip);
        }
    }

    fn ntp(&self, now: Instant) -> u64 {
        let time = self.ntp_epoch.saturating_add(now.duration_since(self.epoch));
        (time.as_secs() << 32) | ((u64::from(time.subsec_nanos()) << 32) / 1_000_000_000)
    }
}

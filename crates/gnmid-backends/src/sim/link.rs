//! One simulated link: whether it is up, and the traffic that it has carried.

use std::time::{Duration, SystemTime};

use super::{Unit, drifted};
use crate::outline::Outline;

/// An interface or subinterface.
#[derive(Debug)]
pub(super) struct Link {
    pub(super) unit: Unit,
    pub(super) index: u32,
    pub(super) is_up: bool,
    pub(super) is_ethernet: bool,
    pub(super) changed_at: SystemTime,
    /// The bandwidth that its traffic is a share of.
    pub(super) bits_per_second: f64,
    transitions: u64,
    created_at: SystemTime,
    counted_at: SystemTime,
    inbound: Flow,
    outbound: Flow,
}

#[derive(Debug)]
struct Flow {
    character: f64,
    unicast_packets: u64,
}

impl Link {
    pub(super) fn new(unit: Unit, index: u32, is_up: bool, now: SystemTime) -> Self {
        let flow =
            |direction| Flow { character: unit.trait_of(direction, index), unicast_packets: 0 };
        Self {
            unit,
            index,
            is_up,
            is_ethernet: false,
            changed_at: now,
            bits_per_second: 0.0,
            transitions: 0,
            created_at: now,
            counted_at: now,
            inbound: flow("in"),
            outbound: flow("out"),
        }
    }

    /// Counts the traffic since the last call, if the link `was_carrying` any.
    pub(super) fn advance(&mut self, was_carrying: bool, now: SystemTime) {
        let since = std::mem::replace(&mut self.counted_at, now);
        if was_carrying {
            let age = |at: SystemTime| at.duration_since(self.created_at).unwrap_or_default();
            for flow in [&mut self.inbound, &mut self.outbound] {
                // Differences of whole totals add up to the same, however often this is called.
                let [before, after] =
                    [since, now].map(|at| flow.offered(self.bits_per_second, age(at)));
                flow.unicast_packets =
                    flow.unicast_packets.wrapping_add(after.saturating_sub(before));
            }
        }
    }

    pub(super) fn reset_counters(&mut self, now: SystemTime) {
        (self.inbound.unicast_packets, self.outbound.unicast_packets) = (0, 0);
        (self.transitions, self.counted_at) = (0, now);
    }

    pub(super) fn set_up(&mut self, is_up: bool, now: SystemTime) {
        if self.is_up != is_up {
            (self.is_up, self.changed_at) = (is_up, now);
            self.transitions += 1;
        }
    }

    /// Fills a `state/counters` container.
    pub(super) fn counters(&self, counters: &mut Outline<'_>) {
        const INBOUND: [&str; 7] = [
            "in-octets",
            "in-pkts",
            "in-unicast-pkts",
            "in-broadcast-pkts",
            "in-multicast-pkts",
            "in-discards",
            "in-errors",
        ];
        const OUTBOUND: [&str; 7] = [
            "out-octets",
            "out-pkts",
            "out-unicast-pkts",
            "out-broadcast-pkts",
            "out-multicast-pkts",
            "out-discards",
            "out-errors",
        ];
        for (names, flow) in [(INBOUND, &self.inbound), (OUTBOUND, &self.outbound)] {
            for (name, count) in std::iter::zip(names, flow.counts()) {
                counters.count(name, count);
            }
        }
        counters
            .count("in-fcs-errors", self.frame_errors())
            .count("carrier-transitions", self.transitions);
    }

    /// Every inbound error is a bad checksum.
    pub(super) fn frame_errors(&self) -> u64 {
        let [.., errors] = self.inbound.counts();
        errors
    }

    pub(super) fn mac_address(&self) -> String {
        local_address(0x02, self.unit.number.saturating_sub(1), self.index)
    }

    /// That of the neighbour, which is the same one on this port of every device.
    pub(super) fn peer_address(&self) -> String {
        local_address(0x06, 0, self.index)
    }
}

/// A locally administered address, with three octets for a device and two for a link.
fn local_address(first_octet: u8, device: u32, link: u32) -> String {
    let [.., a, b, c, d, e] = ((u64::from(device) << 16) + u64::from(link)).to_be_bytes();
    format!("{first_octet:02x}:{a:02x}:{b:02x}:{c:02x}:{d:02x}:{e:02x}")
}

impl Flow {
    /// The unicast packets of a link that has always been up, and at this speed.
    fn offered(&self, bits_per_second: f64, age: Duration) -> u64 {
        let seconds = age.as_secs_f64();
        let swing = drifted(seconds, self.character) - drifted(0.0, self.character);
        let bits = (0.02 + 0.2 * self.character) * bits_per_second * (seconds + 0.3 * swing);
        (bits / 8.0 / self.packet_size() as f64) as u64
    }

    fn packet_size(&self) -> u64 {
        400 + (600.0 * self.character) as u64
    }

    /// Octets, packets, unicast, broadcast, multicast, discards and errors.
    fn counts(&self) -> [u64; 7] {
        let unicast = self.unicast_packets;
        let (broadcast, multicast) = (unicast / 2_000, unicast / 300);
        let packets = unicast.wrapping_add(broadcast + multicast);
        let octets = packets.wrapping_mul(self.packet_size());
        [octets, packets, unicast, broadcast, multicast, unicast / 5_000_000, unicast / 200_000_000]
    }
}

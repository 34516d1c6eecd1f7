//! One simulated link: whether it is up, and the traffic that it has carried.

use std::time::Duration;

use gnmid_device::Moment;
use gnmid_device::by_name::DataBuilder;

use super::variation::{DeviceSeed, drift_integral};

/// An interface or subinterface.
#[derive(Debug)]
pub(super) struct Link {
    /// The number of its device.
    pub(super) device: u32,
    pub(super) index: u32,
    pub(super) is_up: bool,
    pub(super) is_ethernet: bool,
    pub(super) changed_at: Moment,
    /// The bandwidth that its traffic is a share of.
    pub(super) bits_per_second: f64,
    transitions: u64,
    created_at: Moment,
    counted_at: Moment,
    inbound: Flow,
    outbound: Flow,
}

/// The traffic in one direction.
#[derive(Debug)]
struct Flow {
    bias: f64,
    unicast_packets: u64,
}

impl Link {
    pub(super) fn new(seed: DeviceSeed, index: u32, is_up: bool, now: Moment) -> Self {
        let flow = |direction| Flow { bias: seed.bias(direction, index), unicast_packets: 0 };
        Self {
            device: seed.number,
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
    pub(super) fn advance(&mut self, was_carrying: bool, now: Moment) {
        let since = std::mem::replace(&mut self.counted_at, now);
        if was_carrying {
            let age = |at: Moment| at.since(self.created_at);
            for flow in [&mut self.inbound, &mut self.outbound] {
                // Differences of whole totals add up to the same, however often this is called.
                let before = flow.offered(self.bits_per_second, age(since));
                let added = flow.offered(self.bits_per_second, age(now)).saturating_sub(before);
                flow.unicast_packets = flow.unicast_packets.wrapping_add(added);
            }
        }
    }

    pub(super) fn reset_counters(&mut self, now: Moment) {
        self.inbound.unicast_packets = 0;
        self.outbound.unicast_packets = 0;
        self.transitions = 0;
        self.counted_at = now;
    }

    pub(super) fn set_up(&mut self, is_up: bool, now: Moment) {
        if self.is_up != is_up {
            self.is_up = is_up;
            self.changed_at = now;
            self.transitions += 1;
        }
    }

    /// Adds the counters to the link's entry.
    pub(super) fn add_counters(&self, entry: &mut DataBuilder<'_>) {
        let counters = entry.container("state/counters");
        let mut set = |inbound, outbound, count: fn(&Flow) -> u64| {
            counters.uint(inbound, count(&self.inbound)).uint(outbound, count(&self.outbound));
        };
        set("in-octets", "out-octets", |flow| flow.packets().wrapping_mul(flow.packet_size()));
        set("in-pkts", "out-pkts", Flow::packets);
        set("in-unicast-pkts", "out-unicast-pkts", |flow| flow.unicast_packets);
        set("in-broadcast-pkts", "out-broadcast-pkts", Flow::broadcast_packets);
        set("in-multicast-pkts", "out-multicast-pkts", Flow::multicast_packets);
        set("in-discards", "out-discards", |flow| flow.unicast_packets / 5_000_000);
        set("in-errors", "out-errors", Flow::errors);
        counters.uint("carrier-transitions", self.transitions);
        // Every inbound error is a bad checksum.
        counters.uint("in-fcs-errors", self.inbound.errors());
        if self.is_ethernet {
            entry.container("ethernet/state/counters").uint("in-crc-errors", self.inbound.errors());
        }
    }

    pub(super) fn mac_address(&self) -> String {
        local_address(0x02, self.device.saturating_sub(1), self.index)
    }

    /// The address of the neighbour, which is the same one on this port of every device.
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
        let swing = drift_integral(seconds, self.bias) - drift_integral(0.0, self.bias);
        let bits = (0.02 + 0.2 * self.bias) * bits_per_second * (seconds + 0.3 * swing);
        (bits / 8.0 / self.packet_size() as f64) as u64
    }

    fn packet_size(&self) -> u64 {
        400 + (600.0 * self.bias) as u64
    }

    fn packets(&self) -> u64 {
        self.unicast_packets.wrapping_add(self.broadcast_packets() + self.multicast_packets())
    }

    fn broadcast_packets(&self) -> u64 {
        self.unicast_packets / 2_000
    }

    fn multicast_packets(&self) -> u64 {
        self.unicast_packets / 300
    }

    fn errors(&self) -> u64 {
        self.unicast_packets / 200_000_000
    }
}

//! A device to start your own from: a two-port media converter behind the built-in models.
//!
//! ```sh
//! cargo run --example own_device
//! gnmid set '/interfaces/interface[name=copper]/config={"type":"ethernetCsmacd","mtu":1600}'
//! gnmid get '/interfaces/interface[name=copper]/state'
//! ```

use std::collections::BTreeMap;
use std::time::Instant;

use gnmid::{Change, Driver, DriverError, State, Target};

const PORTS: [&str; 2] = ["copper", "fibre"];
const LARGEST_MTU: u16 = 2000;

/// Stands in for the hardware.
#[derive(Default)]
struct Converter {
    /// When each enabled port came up.
    up_since: BTreeMap<String, Instant>,
}

fn port_state(port: &str, leaf: &str) -> String {
    format!("/interfaces/interface[name={port}]/state/{leaf}")
}

impl Driver for Converter {
    fn apply(&mut self, change: &Change, state: &mut State<'_>) -> Result<(), DriverError> {
        let Some(port) = change.key("interface", "name") else { return Ok(()) };
        match (change.node(), change.value()) {
            _ if !PORTS.contains(&port) => return Err("this device has no such port".into()),
            ("/interfaces/interface/config/mtu", Some(mtu)) => {
                if mtu.parse::<u16>()? > LARGEST_MTU {
                    return Err(format!("the largest MTU is {LARGEST_MTU}").into());
                }
                state.set(&port_state(port, "mtu"), mtu)?;
            }
            ("/interfaces/interface/config/mtu", None) => state.delete(&port_state(port, "mtu"))?,
            ("/interfaces/interface/config/enabled", Some("true")) => {
                self.up_since.insert(port.to_owned(), Instant::now());
                state.set(&port_state(port, "admin-status"), "UP")?;
            }
            ("/interfaces/interface/config/enabled", _) => {
                self.up_since.remove(port);
                state.set(&port_state(port, "admin-status"), "DOWN")?;
            }
            _ => {}
        }
        Ok(())
    }

    fn polled(&self) -> Vec<String> {
        vec!["/interfaces/interface/state/counters".to_owned()]
    }

    fn poll(&mut self, state: &mut State<'_>) -> Result<(), DriverError> {
        for (port, since) in &self.up_since {
            state.set(&port_state(port, "counters/in-pkts"), since.elapsed().as_millis())?;
        }
        Ok(())
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let target = Target::builder().driver(Converter::default()).start().await?;
    println!("listening on {}", target.address());

    // Give a clone of this to whatever hears from the hardware.
    let state = target.state();
    state.set(&port_state("fibre", "oper-status"), "NOT_PRESENT")?;

    tokio::signal::ctrl_c().await?;
    target.stop().await;
    Ok(())
}

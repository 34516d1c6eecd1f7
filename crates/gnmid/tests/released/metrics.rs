//! The names, types and labels of the metrics.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;

use crate::{Server, assert_nothing_lost, gnmid};

#[test]
fn metrics_stay() {
    let serve = ["serve", "--listen", "127.0.0.1:0", "--metrics", "127.0.0.1:0"];
    let mut server = Server::start(gnmid().args(serve));
    let address = server.wait_for("metrics on ").expect(&server.output);
    let mut connection = TcpStream::connect(address).unwrap();
    connection.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    let mut response = String::new();
    connection.read_to_string(&mut response).unwrap();
    let (_, page) = response.split_once("\r\n\r\n").unwrap();

    let mut current = BTreeSet::new();
    for line in page.lines() {
        if line.starts_with("# TYPE ") {
            current.insert(line.to_owned());
        } else if !line.starts_with('#') {
            let (series, _value) = line.rsplit_once(' ').unwrap();
            current.insert(series.to_owned());
        }
    }
    let mut released: Vec<_> = include_str!("metrics.txt").lines().collect();
    if !cfg!(target_os = "linux") {
        released.retain(|line| !line.contains("process_resident_memory_bytes"));
    }
    assert_nothing_lost("metrics.txt", &released.join("\n"), &current);
}

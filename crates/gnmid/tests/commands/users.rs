//! `gnmid users`.

use crate::Desk;

#[test]
fn a_closed_pipe_does_not_fail_the_list() {
    let desk = Desk::new();
    desk.gnmid(&[
        "users",
        "add",
        "eve",
        "--role",
        "read",
        "--no-password",
        "--users",
        "users.toml",
    ])
    .success();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let arguments = ["users", "list", "--users", "users.toml"];
    let mut list = desk.command(env!("CARGO_BIN_EXE_gnmid"), &arguments);
    let output = list.stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

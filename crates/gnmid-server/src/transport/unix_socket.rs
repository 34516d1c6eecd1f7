//! A Unix socket that cleans up after itself, and after nothing else.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use tokio::net::UnixListener;

/// The owner and the group may connect.
const MODE: u32 = 0o660;
const BACKLOG: u32 = 1024;

pub(super) struct UnixSocket {
    // Before the listener, whose closing would free the file's number for another.
    _file: SocketFile,
    pub(super) listener: UnixListener,
}

struct SocketFile {
    path: PathBuf,
    identity: (u64, u64),
}

impl UnixSocket {
    pub(super) fn bind(path: &Path) -> io::Result<Self> {
        remove_if_stale(path)?;
        let socket = tokio::net::UnixSocket::new_stream()?;
        socket.bind(path)?;
        let file = SocketFile { path: path.to_owned(), identity: identity(path)? };
        // Nobody can connect before it listens, so the umask never has a say.
        fs::set_permissions(path, Permissions::from_mode(MODE))?;
        Ok(Self { _file: file, listener: socket.listen(BACKLOG)? })
    }
}

/// A server that was killed leaves its socket behind.
fn remove_if_stale(path: &Path) -> io::Result<()> {
    let Ok(file) = fs::symlink_metadata(path) else { return Ok(()) };
    if !file.file_type().is_socket() {
        return Err(io::Error::new(ErrorKind::AlreadyExists, "it exists, and is not a socket"));
    }
    match std::os::unix::net::UnixStream::connect(path) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) => Err(error),
        Ok(_) => Err(io::Error::new(ErrorKind::AddrInUse, "another process listens there")),
    }
}

fn identity(path: &Path) -> io::Result<(u64, u64)> {
    fs::symlink_metadata(path).map(|file| (file.dev(), file.ino()))
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if identity(&self.path).is_ok_and(|found| found == self.identity) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

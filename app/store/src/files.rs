//! Where files go, and how they get there whole.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// How long to wait for another process to give up its lock.
const LOCK_TIME: Duration = Duration::from_secs(5);
/// The pause between tries for the lock.
const LOCK_POLL: Duration = Duration::from_millis(5);

#[derive(Debug, Clone)]
pub struct Folders {
    config: PathBuf,
    data: PathBuf,
}

impl Folders {
    /// `MAYDAY_HOME`, else the system's folders. `None` for a user with no home.
    pub(super) fn of_user() -> Option<Self> {
        if let Some(home) = std::env::var_os("MAYDAY_HOME").filter(|home| !home.is_empty()) {
            return Some(Self::within(Path::new(&home)));
        }
        let system = directories::ProjectDirs::from("org", "mayday", "Mayday")?;
        // The data stays local: a roaming profile must not carry the instance ID to a second PC.
        Some(Self { config: system.config_dir().into(), data: system.data_local_dir().into() })
    }

    pub(super) fn within(folder: &Path) -> Self {
        Self { config: folder.into(), data: folder.into() }
    }

    pub fn data(&self) -> &Path {
        &self.data
    }

    /// Where a file that is meant for the user goes.
    pub fn downloads(&self) -> PathBuf {
        let user = directories::UserDirs::new();
        let downloads =
            user.as_ref().and_then(|user| user.download_dir()).filter(|each| each.is_dir());
        downloads.unwrap_or(&self.data).to_owned()
    }

    pub fn recordings(&self) -> PathBuf {
        self.data.join("recordings")
    }

    pub fn log(&self) -> PathBuf {
        self.data.join("log")
    }

    pub fn settings(&self) -> PathBuf {
        self.config.join("settings.toml")
    }

    pub(super) fn last_good_settings(&self) -> PathBuf {
        self.data.join("settings.last-good.toml")
    }

    pub(super) fn state(&self) -> PathBuf {
        self.data.join("state.json")
    }

    pub(super) fn call_lock(&self) -> PathBuf {
        self.data.join("call.lock")
    }

    pub(super) fn database(&self) -> PathBuf {
        self.data.join("mayday.sqlite")
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Opens a file, first making it and its folder for the owner alone if they are missing.
pub fn open_private(path: &Path) -> io::Result<File> {
    private_options(path)?.write(true).open(path)
}

/// The same, for adding to its end, as several processes may at once.
pub fn append_privately(path: &Path) -> io::Result<File> {
    private_options(path)?.append(true).open(path)
}

fn private_options(path: &Path) -> io::Result<fs::OpenOptions> {
    create_folder_of(path)?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.create(true).truncate(false);
    Ok(options)
}

fn create_folder_of(path: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder_of(path))
}

/// Replaces a file so that a crash leaves either the old or the new one. Only the owner may read it.
pub fn write_atomically(path: &Path, content: &[u8]) -> io::Result<()> {
    // A link, as to a folder of dotfiles, stays a link.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    if fs::metadata(&path).is_ok_and(|existing| !existing.is_file()) {
        return Err(io::Error::other("not an ordinary file"));
    }
    create_folder_of(&path)?;
    let mut file = tempfile::NamedTempFile::new_in(folder_of(&path))?;
    file.write_all(content)?;
    file.as_file().sync_all()?;
    file.persist(&path)?;
    #[cfg(unix)]
    File::open(folder_of(&path))?.sync_all()?;
    Ok(())
}

/// Keeps other Mayday processes from changing `path` until the result is dropped.
pub(super) fn lock_for_change(path: &Path) -> io::Result<File> {
    let file = open_private(&path.with_extension("lock"))?;
    let deadline = Instant::now() + LOCK_TIME;
    // Any other error means a file system without locks, where saving still beats not saving.
    while let Err(fs::TryLockError::WouldBlock) = file.try_lock() {
        if Instant::now() > deadline {
            return Err(io::Error::other("another Mayday is changing it"));
        }
        std::thread::sleep(LOCK_POLL);
    }
    Ok(file)
}

/// Reads an ordinary file of at most `megabytes`. A pipe or device could block, so is refused.
pub(super) fn read_limited(path: &Path, megabytes: u64) -> io::Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("not an ordinary file"));
    }
    if metadata.len() > megabytes << 20 {
        return Err(too_large(megabytes));
    }
    read_at_most(path, megabytes)
}

/// The same for a path from the command line, which may be a pipe.
pub fn read_at_most(path: &Path, megabytes: u64) -> io::Result<Vec<u8>> {
    let (limit, mut bytes) = (megabytes << 20, Vec::new());
    let length = File::open(path)?.take(limit.saturating_add(1)).read_to_end(&mut bytes)?;
    if length as u64 > limit { Err(too_large(megabytes)) } else { Ok(bytes) }
}

fn too_large(megabytes: u64) -> io::Error {
    io::Error::other(format!("the file is over {megabytes} MB"))
}

//! What passes between the store and those who use it.

use std::path::{Path, PathBuf};

use serde::Serialize;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{}, line {line}: {cause}", path.display())]
    Broken { path: PathBuf, line: usize, cause: String },
    #[error("{} is empty. To start afresh, delete it", .0.display())]
    Empty(PathBuf),
    #[error("{} is from a newer version of Mayday, and is left as it is", .0.display())]
    Newer(PathBuf),
    /// A change that breaks a rule, such as two accounts of one name.
    #[error("{0}")]
    Invalid(String),
    #[error("history and contacts: {0}")]
    Database(String),
    /// The job panicked, hung or could not start.
    #[error("{0}")]
    Task(String),
}

impl Error {
    pub fn file(path: &Path, cause: impl ToString) -> Self {
        Self::File { path: path.to_owned(), cause: cause.to_string() }
    }
}

/// A slice of a long list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Page {
    pub offset: u32,
    pub limit: u32,
}

impl Page {
    pub const ALL: Self = Self::first(u32::MAX);

    pub const fn first(limit: u32) -> Self {
        Self { offset: 0, limit }
    }
}

/// What an import did with the contacts that it was given.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
pub struct Imported {
    pub added: usize,
    pub updated: usize,
    pub unchanged: usize,
}

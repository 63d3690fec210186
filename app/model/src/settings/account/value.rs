//! The types that a setting may have, each as a list of texts.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serializer;

use super::{Codec, Shape};

pub(super) trait Value: Sized {
    const SHAPE: Shape;
    fn to_items(&self) -> Vec<String>;
    fn from_items(items: Vec<String>) -> Result<Self, String>;
}

/// A type with one item, which `Display` writes and `FromStr` reads.
macro_rules! single {
    ($($type:ty: $shape:ident),+) => {$(
        impl Value for $type {
            const SHAPE: Shape = Shape::$shape;

            fn to_items(&self) -> Vec<String> {
                vec![self.to_string()]
            }

            fn from_items(items: Vec<String>) -> Result<Self, String> {
                items.concat().parse::<Self>().map_err(|error| error.to_string())
            }
        }
    )+};
}

single!(bool: Switch, String: Text, u32: Number);

impl Value for PathBuf {
    const SHAPE: Shape = Shape::File;

    fn to_items(&self) -> Vec<String> {
        vec![self.display().to_string()]
    }

    fn from_items(items: Vec<String>) -> Result<Self, String> {
        Ok(items.concat().into())
    }
}

impl<T: Value> Value for Option<T> {
    const SHAPE: Shape = T::SHAPE;

    fn to_items(&self) -> Vec<String> {
        self.iter().flat_map(T::to_items).collect()
    }

    fn from_items(items: Vec<String>) -> Result<Self, String> {
        (!items.is_empty()).then(|| T::from_items(items)).transpose()
    }
}

impl<T: std::str::FromStr<Err: ToString> + ToString> Value for Vec<T> {
    const SHAPE: Shape = Shape::List;

    fn to_items(&self) -> Vec<String> {
        self.iter().map(T::to_string).collect()
    }

    fn from_items(items: Vec<String>) -> Result<Self, String> {
        items.iter().map(|item| item.parse().map_err(|error: T::Err| error.to_string())).collect()
    }
}

impl Value for BTreeMap<String, String> {
    const SHAPE: Shape = Shape::Pairs;

    fn to_items(&self) -> Vec<String> {
        self.iter().map(|(from, to)| format!("{from}={to}")).collect()
    }

    fn from_items(items: Vec<String>) -> Result<Self, String> {
        let pair = |item: &String| item.split_once('=').map(|(from, to)| (from.into(), to.into()));
        items.iter().map(|item| pair(item).ok_or(format!("{item:?} has no ="))).collect()
    }
}

pub(super) fn names<S: Serializer>(codecs: &[Codec], output: S) -> Result<S::Ok, S::Error> {
    output.collect_seq(codecs.iter().map(Codec::to_string))
}

/// An enum that is spelt the same in the file and on the command line.
macro_rules! choice {
    ($name:ident: $($variant:ident $spelling:literal $label:expr),+) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
        pub enum $name {
            $(#[serde(rename = $spelling)] $variant),+
        }

        impl Value for $name {
            const SHAPE: Shape = Shape::Choice(&[$(($spelling, $label)),+]);

            fn to_items(&self) -> Vec<String> {
                vec![match self { $(Self::$variant => $spelling),+ }.to_owned()]
            }

            fn from_items(items: Vec<String>) -> Result<Self, String> {
                match items.concat().as_str() {
                    $($spelling => Ok(Self::$variant),)+
                    other => Err(format!("{other:?} is not one of {}", [$($spelling),+].join(", "))),
                }
            }
        }
    };
}
pub(super) use choice;

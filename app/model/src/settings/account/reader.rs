//! Reads an account from the file. Each check runs while its own value is being read, so that an
//! error has the line of that value, even in a list of several lines.

use std::fmt;

use serde::de::{DeserializeSeed, Error, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

use super::{ACCOUNT_SETTINGS, Account, IfWrong, Setting, Shape};

impl<'de> Deserialize<'de> for Account {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(Table)
    }
}

struct Table;

impl<'de> Visitor<'de> for Table {
    type Value = Account;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an account, under [[accounts]]")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Account, A::Error> {
        let mut account = Account::default();
        while let Some(Key(setting)) = table.next_key()? {
            let items = table.next_value_seed(Items { setting, shape: setting.shape })?;
            (setting.write)(&mut account, items).map_err(A::Error::custom)?;
        }
        Ok(account)
    }
}

struct Key(&'static Setting);

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let key = String::deserialize(input)?;
        Setting::find(&key).map(Self).ok_or_else(|| {
            let known: Vec<_> = ACCOUNT_SETTINGS.iter().map(|setting| setting.key).collect();
            D::Error::custom(format!("unknown field `{key}`, expected one of {}", known.join(", ")))
        })
    }
}

/// Gives the items as they are written, so that a save does not respell the user's file.
#[derive(Clone, Copy)]
struct Items {
    setting: &'static Setting,
    /// That of the setting, or `Text` for an element of its list.
    shape: Shape,
}

impl Items {
    fn checked<E: Error>(self, item: String) -> Result<Vec<String>, E> {
        let Self { setting, .. } = self;
        if setting.if_wrong == IfWrong::KeepForRepair {
            return Ok(vec![item]);
        }
        let checked = setting.item(&item);
        // A choice is checked by its type.
        let outcome = checked.and_then(|item| (setting.write)(&mut Account::default(), vec![item]));
        outcome.map(|()| vec![item]).map_err(|cause| E::custom(format!("{}: {cause}", setting.key)))
    }
}

impl<'de> DeserializeSeed<'de> for Items {
    type Value = Vec<String>;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Vec<String>, D::Error> {
        input.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Items {
    type Value = Vec<String>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.shape {
            Shape::Switch => "true or false",
            Shape::Number => "a number with no quotes",
            Shape::List => "a list in square brackets",
            Shape::Pairs => "a table, as { \"+44\" = \"0\" }",
            Shape::Text | Shape::File | Shape::Choice(_) => "text in quotes",
        })
    }

    fn visit_bool<E: Error>(self, value: bool) -> Result<Vec<String>, E> {
        match self.shape {
            Shape::Switch => Ok(vec![value.to_string()]),
            _ => Err(E::invalid_type(Unexpected::Bool(value), &self)),
        }
    }

    /// Digits may be written with or without quotes, as `voicemail = 97`.
    fn visit_i64<E: Error>(self, value: i64) -> Result<Vec<String>, E> {
        match self.shape {
            Shape::Number | Shape::Text if value >= 0 => self.checked(value.to_string()),
            _ => Err(E::invalid_type(Unexpected::Signed(value), &self)),
        }
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<Vec<String>, E> {
        let Setting { shape, if_wrong, .. } = *self.setting;
        let may_be_blank = shape == Shape::Text && if_wrong == IfWrong::LoseLine;
        match self.shape {
            _ if may_be_blank && text.trim().is_empty() => Ok(Vec::new()),
            Shape::Text | Shape::File | Shape::Choice(_) => self.checked(text.to_owned()),
            // The text is not repeated, since a misplaced URI may hold a password.
            _ => Err(E::invalid_type(Unexpected::Other("text"), &self)),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Vec<String>, A::Error> {
        if self.shape != Shape::List {
            return Err(A::Error::invalid_type(Unexpected::Other("a list"), &self));
        }
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(Self { shape: Shape::Text, ..self })? {
            items.extend(item);
        }
        Ok(items)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut table: A) -> Result<Vec<String>, A::Error> {
        if self.shape != Shape::Pairs {
            return Err(A::Error::invalid_type(Unexpected::Other("a table"), &self));
        }
        let mut items = Vec::new();
        while let Some((from, to)) = table.next_entry::<String, String>()? {
            items.extend(self.checked::<A::Error>(format!("{}={}", from.trim(), to.trim()))?);
        }
        Ok(items)
    }
}

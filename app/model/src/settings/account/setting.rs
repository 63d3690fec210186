//! What is declared of an account setting. It is plain data, so each face of the program can build from it.

use super::{ACCOUNT_SETTINGS, Account};

/// Every value passes through here as a list of texts, its *items*. An unset value has none, and
/// a rewrite rule is the item `FROM=TO`.
#[derive(Debug)]
pub struct Setting {
    /// Its key in the file.
    pub key: &'static str,
    /// Its line in `--help` and in the manual.
    pub help: &'static str,
    pub section: Section,
    pub shape: Shape,
    /// The message that labels its field, which is also the field's ID.
    pub label: &'static str,
    /// The names of its option, the main one first. The key, with hyphens, always works too.
    pub(super) options: &'static [&'static str],
    pub value_name: &'static str,
    /// The value of the option when it is given bare.
    pub implied: &'static str,
    pub example: &'static str,
    /// What happens while it has no value.
    pub(super) when_unset: &'static str,
    /// The message for having made no choice, where that is allowed.
    pub unset_label: &'static str,
    /// The page of the manual that says more.
    #[cfg_attr(not(test), expect(dead_code, reason = "a test writes the manual's table"))]
    pub(super) see: &'static str,
    /// Whether the form shows it, given the other settings.
    pub applies: fn(&Account) -> bool,
    pub if_wrong: IfWrong,
    /// Checks one item, and gives it in its usual spelling.
    pub(super) check: fn(&str) -> Result<String, String>,
    pub(super) read: fn(&Account) -> Vec<String>,
    pub(super) write: fn(&mut Account, Vec<String>) -> Result<(), String>,
}

/// What a wrong value in the file costs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum IfWrong {
    /// The account is used without it, so that it can still make an emergency call.
    LoseLine,
    /// The default would lower security or send requests elsewhere, so the account is not used.
    LoseAccount,
    /// The same, but the text is kept as written and the file stays valid, so that a command or
    /// the form can repair it.
    KeepForRepair,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Section {
    /// What every account needs. The form keeps all other sections under Advanced.
    Main,
    Identity,
    Emergency,
    Calls,
    Media,
    Network,
    Ims,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Switch,
    /// Each value as it is spelt, with its label.
    Choice(&'static [(&'static str, Label)]),
    Text,
    Number,
    File,
    List,
    /// A table in the file, and a list of `FROM=TO` elsewhere.
    Pairs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Label {
    /// The same in every language.
    Term(&'static str),
    /// The name of a translated message.
    Message(&'static str),
}

impl Setting {
    pub(super) const PLAIN: Self = Self {
        key: "",
        help: "",
        section: Section::Main,
        shape: Shape::Text,
        label: "",
        options: &[],
        value_name: "",
        implied: "",
        example: "",
        when_unset: "",
        unset_label: "",
        see: "",
        applies: |_| true,
        if_wrong: IfWrong::LoseLine,
        check: |text| Ok(text.to_owned()),
        read: |_| Vec::new(),
        write: |_, _| Ok(()),
    };

    pub fn find(key: &str) -> Option<&'static Self> {
        ACCOUNT_SETTINGS.iter().find(|setting| setting.key == key)
    }

    /// The name of its option, and the other names that work.
    pub fn option(&self) -> (String, Vec<String>) {
        let key = self.key.replace('_', "-");
        let mut others: Vec<_> = self.options.iter().map(|name| (*name).to_owned()).collect();
        if !others.contains(&key) {
            others.push(key);
        }
        (others.remove(0), others)
    }

    /// Checks one item that a person has typed.
    pub fn item(&self, typed: &str) -> Result<String, String> {
        (self.check)(typed.trim())
    }

    /// Replaces the value with items that have passed [`Self::item`]. With none it is the default.
    pub fn set(&self, account: &mut Account, mut items: Vec<String>) -> Result<(), String> {
        items.retain(|item| !item.is_empty());
        if self.shape == Shape::Pairs {
            let mut starts = std::collections::BTreeSet::new();
            let mut written = items.iter().filter_map(|item| Some(item.split_once('=')?.0));
            if let Some(twice) = written.find(|start| !starts.insert(*start)) {
                return Err(format!("{twice:?} has two rules"));
            }
        }
        if items.is_empty() {
            items = (self.read)(&Account::default());
        }
        (self.write)(account, items)
    }

    /// Replaces the value with what [`Self::text`] shows, as a person has edited it.
    pub fn set_text(&self, account: &mut Account, text: &str) -> Result<(), String> {
        let items = text.split(|c: char| match self.shape {
            Shape::List => c == ',' || c.is_whitespace(),
            Shape::Pairs => c == ',' || c == ';',
            _ => false,
        });
        let items = items.filter(|item| !item.trim().is_empty()).map(|item| self.item(item));
        self.set(account, items.collect::<Result<_, _>>()?)
    }

    pub fn text(&self, account: &Account) -> String {
        (self.read)(account).join(", ")
    }

    /// The default value, or what happens in place of one. Empty where there is nothing to say.
    pub fn default_text(&self) -> String {
        self.text(&Account::default()) + self.when_unset
    }
}

//! Carries a change into the user's own document, touching only the values that differ.

use toml_edit::{ArrayOfTables, Item, Table, TableLike};

/// Makes in `document` the changes that lead from `old` to `new`.
pub(super) fn apply(document: &mut dyn TableLike, old: &Table, new: &Table) {
    for (key, _) in old.iter().filter(|(key, _)| !new.contains_key(key)) {
        document.remove(key);
    }
    for (key, after) in new {
        let before = old.get(key);
        if before.is_some_and(|before| same(before, after)) {
            continue;
        }
        match (document.get_mut(key), before, after) {
            (None, Some(Item::Table(before)), Item::Table(after)) => {
                let mut table = Table::new();
                apply(&mut table, before, after);
                document.insert(key, Item::Table(table));
            }
            (Some(item), Some(Item::Table(before)), Item::Table(after)) => {
                if let Some(table) = item.as_table_like_mut() {
                    apply(table, before, after);
                }
            }
            (
                Some(Item::ArrayOfTables(list)),
                Some(Item::ArrayOfTables(before)),
                Item::ArrayOfTables(after),
            ) => *list = merged_list(list, before, after),
            (Some(Item::Value(value)), _, Item::Value(after)) => {
                let comments = value.decor().clone();
                *value = after.clone();
                *value.decor_mut() = comments;
            }
            _ => {
                document.insert(key, after.clone());
            }
        }
    }
}

/// Entries are paired by name, so that comments follow an account when another is removed.
fn merged_list(list: &ArrayOfTables, old: &ArrayOfTables, new: &ArrayOfTables) -> ArrayOfTables {
    fn name(table: &Table) -> Option<&str> {
        table.get("name")?.as_str()
    }
    let merged = new.iter().enumerate().map(|(index, after)| {
        let renamed =
            old.get(index).is_some_and(|old| new.iter().all(|new| name(new) != name(old)));
        let index =
            old.iter().position(|old| name(old) == name(after)).or(renamed.then_some(index));
        match index.and_then(|index| list.get(index).zip(old.get(index))) {
            Some((table, before)) => {
                let mut table = table.clone();
                apply(&mut table, before, after);
                table
            }
            None => after.clone(),
        }
    });
    merged.collect()
}

fn same(a: &Item, b: &Item) -> bool {
    let written = |item: &Item| item.clone().into_value().ok().map(|value| value.to_string());
    written(a) == written(b)
}

/// Makes each table follow its parent, wherever it stood in the document that it came from.
pub(super) fn forget_positions(table: &mut Table) {
    table.set_position(None);
    for (_, item) in table.iter_mut() {
        match item {
            Item::Table(table) => forget_positions(table),
            Item::ArrayOfTables(list) => list.iter_mut().for_each(forget_positions),
            _ => {}
        }
    }
}

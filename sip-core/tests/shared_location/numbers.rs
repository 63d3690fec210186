//! Our table of emergency numbers against Android's. Every difference has a reason below.

use std::collections::{BTreeMap, BTreeSet};

use sip_core::dial::{EmergencyNumbers, ServiceKind, countries};

/// Android has these and we do not.
const LEFT_OUT: &[(&str, &str)] = &[
    (
        "a helpline or advice line, which must not receive a location",
        "CH:143 CH:147 CH:0800117117 ES:016 ES:017 ES:021 ES:024 ES:028 ES:1006 ES:116000 ES:116111 \
         ES:900018018 FR:115 FR:116000 FR:116111 FR:116117 FR:119 FR:197 RU:121 RU:123",
    ),
    ("a line for reporting spies, smuggling or bullying", "KR:111 KR:113 KR:117 KR:118 KR:125"),
    ("an operator's short code beside a single national number", "EC:115"),
    (
        "an ordinary subscriber line of one station",
        "AF:020112 ER:127799 ER:202914 ER:202099 GN:442020 MS:6644912802 NA:211111 ST:222222 \
         ST:221222 TL:3312210",
    ),
];

/// We have these and Android does not.
const ADDED: &[(&str, &str)] = &[
    (
        "a service's own number, in use beside the general one",
        "AM:101 AM:102 AM:103 AZ:101 AZ:102 AZ:103 BY:104 CY:199 DE:110 GR:100 GR:108 GR:166 GR:199 \
         IN:101 IN:102 IN:108 KZ:104 UA:104 LI:117 LI:118 LI:144 LI:145 LI:1414 LU:113 SI:113 MC:15 \
         MC:17 MC:18 PL:997 PL:998 PL:999 SK:150 SK:155 SK:158",
    ),
    (
        "a national short number that Android's table lacks",
        "AG:999 DM:999 VC:999 DZ:14 DZ:17 ER:113 ER:114 ER:116 GI:999 GM:117 GT:110 GT:122 ID:119 IE:999 \
         IQ:104 IQ:115 IQ:122 JM:110 JM:119 LK:1990 MA:15 MA:19 PA:103 PE:106 PK:1122 RW:912 TT:811 \
         ZA:10111 ZA:10177 ZM:999 ZW:994",
    ),
];

const OTHER_SERVICE: &[(&str, &str)] =
    &[("the gas emergency line, for which Android has no category", "AT:128")];

/// Each number's service, where Android names exactly one.
fn android() -> BTreeMap<String, Option<ServiceKind>> {
    let text = std::fs::read_to_string(format!("{}/numbers/eccdata.txt", super::DATA)).unwrap();
    let quoted = |text: &str| text.split('"').nth(1).unwrap().to_owned();
    let mut numbers = BTreeMap::new();
    for country in text.split("countries {").skip(1) {
        for entry in country.split("eccs {").skip(1) {
            let types: Vec<_> =
                entry.lines().filter_map(|l| l.trim().strip_prefix("types: ")).collect();
            let kind = match types[..] {
                ["POLICE"] => Some(ServiceKind::Police),
                ["AMBULANCE"] => Some(ServiceKind::Ambulance),
                ["FIRE"] => Some(ServiceKind::Fire),
                ["MARINE_GUARD"] => Some(ServiceKind::Marine),
                ["MOUNTAIN_RESCUE"] => Some(ServiceKind::Mountain),
                _ => None,
            };
            numbers.insert(format!("{}:{}", quoted(country), quoted(entry)), kind);
        }
    }
    numbers
}

fn ours() -> BTreeMap<String, ServiceKind> {
    let mut numbers = BTreeMap::new();
    for country in countries() {
        for (number, service) in EmergencyNumbers::new(Some(country), None).iter() {
            numbers.insert(format!("{country}:{number}"), service.kind());
        }
    }
    numbers
}

fn explained<'a>(reasons: &[(&str, &'a str)]) -> BTreeSet<&'a str> {
    reasons.iter().flat_map(|(_, numbers)| numbers.split_whitespace()).collect()
}

#[test]
fn every_number_that_we_lack_has_a_reason() {
    let (ours, android) = (ours(), android());
    let lacking = android.keys().filter(|key| !ours.contains_key(*key)).map(String::as_str);
    assert_eq!(lacking.collect::<BTreeSet<_>>(), explained(LEFT_OUT));
}

#[test]
fn every_number_that_we_add_has_a_reason() {
    let (ours, android) = (ours(), android());
    let covered: BTreeSet<_> = android.keys().map(|key| &key[..2]).collect();
    let added = ours.keys().map(String::as_str).filter(|key| {
        covered.contains(&key[..2])
            && !android.contains_key(*key)
            && !["112", "911"].contains(&&key[3..])
    });
    assert_eq!(added.collect::<BTreeSet<_>>(), explained(ADDED));
}

/// The general service is never wrong: it reaches someone who can pass the call on.
#[test]
fn every_number_that_goes_to_another_service_has_a_reason() {
    let (ours, android) = (ours(), android());
    let differing = ours.iter().filter(|(key, kind)| {
        let theirs = android.get(*key).copied().flatten();
        **kind != ServiceKind::General && theirs.is_some_and(|theirs| theirs != **kind)
    });
    let differing: BTreeSet<_> = differing.map(|(key, _)| key.as_str()).collect();
    assert_eq!(differing, explained(OTHER_SERVICE));
}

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
    (
        "in libphonenumber's list; a mobile phone gets such numbers from its SIM or its network",
        "AF:100 AF:102 AU:106 AW:100 BD:100 BD:101 BD:102 BD:199 BG:150 BG:160 BG:166 BH:199 \
         BI:113 BI:117 BJ:114 BJ:116 BR:128 BW:111 BZ:90 BZ:990 CD:113 CD:114 CD:177 CD:188 \
         CF:118 CF:1220 CG:117 CI:110 CI:111 CK:996 CK:998 CM:13 CM:17 CM:113 CO:119 CO:132 \
         CO:156 CR:1022 CZ:150 CZ:155 CZ:156 CZ:158 DM:333 EC:101 EC:102 EE:110 ET:91 ET:92 ET:93 \
         ET:939 ET:997 GA:18 GA:1300 GA:1730 GE:011 GE:022 GE:033 GE:111 GE:113 GE:122 GH:999 \
         GM:16 GM:17 GM:18 HN:199 HR:93 HR:94 HR:192 HR:193 HR:194 HT:118 HU:104 HU:105 HU:107 \
         IN:1298 IQ:100 JO:191 JO:192 JO:197 KE:114 KH:666 KI:195 KI:992 KI:993 KI:994 KN:999 \
         KP:119 KP:819 LA:190 LA:191 LA:195 LB:140 LB:175 LB:999 LK:116 LK:118 LR:355 LS:115 \
         LS:117 LT:01 LT:02 LT:03 LT:011 LT:022 LT:033 LT:101 LT:102 LT:103 LV:01 LV:02 LV:03 \
         LV:110 LV:113 LY:190 LY:191 LY:193 MA:177 MG:17 MG:18 MN:100 MN:105 MR:17 MR:18 MU:995 \
         MW:199 MX:060 MX:065 MX:066 MX:068 MX:080 MZ:197 NC:16 NE:118 NI:120 NP:103 PE:117 \
         PG:000 PH:117 PT:115 PY:128 RS:92 RS:93 RS:94 RU:01 RU:02 RU:03 SE:90000 SO:555 SO:999 \
         TC:999 TG:171 TG:172 TG:177 TL:115 TM:01 TM:02 TM:03 TZ:110 TZ:111 TZ:114 TZ:115 TZ:999 \
         UY:128 UZ:01 UZ:02 UZ:03 UZ:001 UZ:002 UZ:003 UZ:050 VE:171 VG:999 WS:994 WS:995 WS:996 \
         WS:999 YE:191 YE:194 YE:195",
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

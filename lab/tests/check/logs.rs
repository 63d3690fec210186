//! Pasted text, in the shapes that logs and editors give it.

use mayday_lab::check::{self, Outcome};

use crate::samples::{ANONYMOUS, GRANTED, REGISTER, REGISTERED, failed, wire};

/// Expects the same verdict, however `print` logs each message.
#[track_caller]
fn assert_read(print: impl Fn(&str) -> String) {
    let log = |samples: &[&str]| String::from_iter(samples.iter().map(|each| print(&wire(each))));
    let clean = [REGISTER, GRANTED, REGISTERED, ANONYMOUS];
    let report = check::read(log(&clean).as_bytes());
    let expected = check::read(clean.map(wire).concat().as_bytes());
    assert!(report.passed() && report.messages == 4, "{report}\n{}", log(&clean));
    let findings = |report: check::Report| {
        let all = report.attempts.into_iter().flat_map(|attempt| attempt.findings);
        Vec::from_iter(all.map(|it| (it.rule, it.clause, it.outcome, it.reason)))
    };
    assert_eq!(findings(report), findings(expected));
    let faulty = log(&[&ANONYMOUS.replace("LENGTH", "12"), GRANTED]);
    assert_eq!(failed(&check::read(faulty.as_bytes())), ["content-length"]);
}

fn each_line(message: &str, print: impl Fn(usize, &str) -> String) -> String {
    message.lines().enumerate().map(|(index, line)| print(index, line) + "\n").collect()
}

#[test]
fn any_line_end() {
    for end in ["\r\n", "\n", "\r", "\r\r\n", "\n\n"] {
        assert_read(|message| message.replace("\r\n", end));
    }
}

#[test]
fn spaces_after_each_line_count_only_if_the_length_says_so() {
    assert_read(|message| each_line(message, |_, line| format!("{line:<80}")));
    let own = wire(&ANONYMOUS.replace("s=-", "s= "));
    assert_eq!(check::read(own.as_bytes()).attempts[0].steps[0].text, own);
}

#[test]
fn asterisk() {
    assert_read(|message| {
        format!(
            "<--- Received SIP request (918 bytes) from UDP:192.0.2.7:5070 --->\n{message}\n\
             [Mar  3 10:00:01] NOTICE[812]: res_pjsip_session.c:3980 new_invite: Call from 'alice'\n"
        )
    });
}

#[test]
fn freeswitch() {
    let rule = format!("   {}\n", "-".repeat(72));
    assert_read(|message| {
        let indented = each_line(message, |_, line| format!("   {line}"));
        format!(
            "recv 918 bytes from udp/[192.0.2.7]:5070 at 10:00:01.123456:\n{rule}{indented}{rule}"
        )
    });
}

#[test]
fn pjsip() {
    assert_read(|message| {
        format!(
            "10:00:01.123   pjsua_core.c  .TX 918 bytes Request msg INVITE/cseq=1 (tdta0x1) to UDP \
             192.0.2.1:5060:\n{message}\n--end msg--\n"
        )
    });
}

#[test]
fn ngrep() {
    assert_read(|message| {
        format!("#\nU 192.0.2.7:5070 -> 192.0.2.1:5060 #1\n{}\n", message.replace('\r', "."))
    });
}

#[test]
fn tcpdump() {
    const LEAD: &str = "10:00:01.123456 IP 192.0.2.7.5070 > 192.0.2.1.5060: SIP";
    assert_read(|message| {
        format!("{LEAD}: {}\nE..z..@.@.......K{message}\n", message.lines().next().unwrap())
    });
    assert_read(|message| {
        format!("{LEAD}, length: 918\n{}", each_line(message, |_, line| format!("\t{line}")))
    });
}

#[test]
fn android_logcat() {
    assert_read(|message| {
        each_line(message, |index, line| {
            format!("03-03 10:00:01.{index:03}  812  840 D SIPMSG  : {line}")
        })
    });
}

#[test]
fn syslog_and_json() {
    assert_read(|message| {
        format!(
            "Mar  3 10:00:01 pbx kamailio[812]: INFO: <script>: {}\n",
            message.replace("\r\n", "#015#012")
        )
    });
    assert_read(|message| format!("{{\"level\":\"debug\",\"sip\":{message:?}}}\n"));
}

#[test]
fn colours_quotes_and_fences() {
    assert_read(|message| {
        format!("\x1b[36;1m#\nUDP 192.0.2.7:5070 -> 192.0.2.1:5060\n{message}\x1b[;m\n")
    });
    assert_read(|message| each_line(message, |_, line| format!("> {line}").trim_end().into()));
    assert_read(|message| format!("It sends this:\n```\n{}\n```\n", message.trim_end()));
}

#[test]
fn any_encoding() {
    let text = wire(&ANONYMOUS.replace("s=-", "s=Müller"));
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark| {
        format!("{mark}{text}").encode_utf16().flat_map(bytes).collect()
    };
    for file in [
        format!("\u{feff}{text}").into_bytes(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
        text.chars().map(|character| character as u8).collect(),
    ] {
        let report = check::read(&file[..]);
        assert!(report.passed(), "{report}");
        assert_eq!(report.attempts[0].steps[0].text, text);
    }
}

#[test]
fn the_position_is_the_line_and_line_ends_are_not_judged() {
    let attempt =
        check::read(format!("one\ntwo\n{}", wire(ANONYMOUS)).as_bytes()).attempts.remove(0);
    assert_eq!(attempt.position, "line 3");
    let finding = attempt.findings.iter().find(|each| each.rule == "line-ends").unwrap();
    assert_eq!(finding.outcome, Outcome::NotApplicable);
}

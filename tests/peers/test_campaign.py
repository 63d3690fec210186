"""A whole campaign with nobody at the keyboard: Mayday passes, and baresip fails where it should."""

import json

import aka_vector
from rig import HERE, MAYDAY

CAMPAIGN = [MAYDAY, "lab", "--campaign"]


def fails(rig, folder):
    trials = json.loads((rig.folder / folder / "report.json").read_text())["trials"]
    return {
        trial["scenario"]: {cell["rule"] for cell in trial["cells"] if cell["outcome"] == "fail"}
        for trial in trials
        if trial["capture"]
    }


def campaign(rig, status, *arguments):
    lab = rig.start("lab", *CAMPAIGN, *arguments, CARD_K=aka_vector.K, CARD_OP=aka_vector.OP)
    assert lab.process.wait(600) == status, lab.output()
    return lab.output()


def test_mayday_passes_a_campaign_that_is_resumed_after_its_first_scenario(rig):
    dial = ["--subscriber", "alice:mayday", "--isim", f"card:k={aka_vector.K},op={aka_vector.OP}"]
    dial += ["--", str(HERE / "dial_with_mayday"), MAYDAY, "{number}", "{scenario}", "{proxy}"]
    campaign(rig, 0, "--only", "normal", *dial)
    assert "--resume" in campaign(rig, 2, *dial)
    assert "normal:" not in campaign(rig, 0, "--resume", *dial)
    listed = rig.run(MAYDAY, "lab", "--list-scenarios").splitlines()
    assert fails(rig, "campaign") == {line.split()[0]: set() for line in listed}
    rig.run("xmllint", "--noout", "campaign/report.xml")


def test_baresip_fails_for_what_it_lacks_and_a_comparison_shows_that(rig):
    rig.baresip('<sip:alice@lab.test>;auth_pass=mayday;outbound="sip:127.0.0.1"').stop()
    script = """: >out
        (until grep -q binding out; do sleep 0.1; done; echo "/dial $0"; sleep 2; echo /hangup) |
        stdbuf -o0 baresip -t 6 -f baresip >out"""
    only = ["--only", "normal,380-emergency-registration,no-urn,ipsec", "--wait", "8"]
    campaign(rig, 1, *only, "--report", "new", "--", "sh", "-c", script, "{number}")
    found = fails(rig, "new")
    # It sends digits with no location, and does not know the 380's body.
    assert {"request-uri", "accept-380"} <= found["normal"] and "connects" not in found["normal"]
    assert "connects" in found["380-emergency-registration"] and "ipsec" not in found

    dial = [str(HERE / "dial_with_mayday"), MAYDAY, "{number}", "{scenario}", "{proxy}"]
    campaign(rig, 0, "--only", "normal", "--report", "old", "--", *dial)
    comparison = rig.start("compare", MAYDAY, "lab", "--compare", "old", "new/report.json")
    comparison.finish(1)
    assert "normal request-uri pass -> FAIL" in " ".join(comparison.output().split())


def test_no_emergency_number_is_dialled_on_a_phone_that_does_not_reach_the_lab(rig):
    campaign(rig, 1, "--wait", "1", "--", "echo", "dialled {number}")
    assert (rig.folder / "campaign/dial.log").read_text() == "dialled echo\n"

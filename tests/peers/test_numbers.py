"""Our emergency numbers, and our matching of ordinary ones, against libphonenumber's data."""

import json
import re

import phonenumbers
from phonenumbers import PhoneMetadata, PhoneNumberFormat, PhoneNumberType
from rig import HERE, MAYDAY

# Each of its emergency numbers that we leave out, by the reason.
LEFT_OUT = {
    "its pattern takes in a whole block, of which only some are services": [
        *[f"CZ:{number}" for number in (151, 152, 153, 154, 157, 159)],
        *[f"GA:{number}" for number in range(1301, 1400)],
    ],
    "the police's line for what is not urgent": ["DK:114", "FO:114"],
    "it takes text messages and faxes, and no calls": ["HK:992"],
    "transport for infectious patients, beside the ambulance's 995": ["SG:993"],
    "we found no service for it, and it is as long as an extension": ["IN:2611", "OM:1444"],
}


def test_every_emergency_number_that_we_lack_has_a_reason():
    table = (HERE.parents[1] / "sip-core/src/dial/numbers.txt").read_text()
    ours = {
        f"{country}:{number}"
        for countries, numbers in re.findall(r"^([A-Z ]+):(.*)$", table, re.MULTILINE)
        for country in countries.split()
        for number in re.findall(r"\d+", f"{numbers} 112 911")
    }
    theirs = {
        f"{country}:{number:0{length}}"
        for country in phonenumbers.SUPPORTED_SHORT_REGIONS
        if (emergency := PhoneMetadata.short_metadata_for_region(country).emergency)
        for length in emergency.possible_length
        # Longer ones are the ordinary subscriber lines of single stations.
        if length <= 5
        for number in range(10**length)
        if re.fullmatch(emergency.national_number_pattern, f"{number:0{length}}")
    }
    assert len(theirs) == 820
    assert theirs - ours == {number for numbers in LEFT_OUT.values() for number in numbers}


def test_the_national_and_international_forms_of_each_countrys_numbers_match(rig):
    examples = {
        f"{country}-{kind}": number
        for country in phonenumbers.SUPPORTED_REGIONS
        for kind in (PhoneNumberType.FIXED_LINE, PhoneNumberType.MOBILE)
        if (number := phonenumbers.example_number_for_type(country, kind))
        # Anything shorter may be an extension, and matches only itself.
        and len(phonenumbers.national_significant_number(number).lstrip("0")) >= 7
    }
    rig.env["MAYDAY_HOME"] = str(rig.folder)
    for form in PhoneNumberFormat.NATIONAL, PhoneNumberFormat.E164:
        rows = [f"{name},{phonenumbers.format_number(it, form)}" for name, it in examples.items()]
        (rig.folder / "book.csv").write_text("\n".join(["Name,Phone", *rows]))
        rig.run(MAYDAY, "contacts", "import", "book.csv")
    names = [
        json.loads(it)["name"] for it in rig.run(MAYDAY, "contacts", "list", "--json").splitlines()
    ]
    assert len(examples) > 400 and set(names) == set(examples)
    assert {name for name in names if names.count(name) > 1} == set()

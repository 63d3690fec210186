//! Messages that meet every requirement, for the tests to spoil.

use mayday_lab::check::{Outcome, Report};

pub(crate) const ANONYMOUS: &str = r#"INVITE urn:service:sos SIP/2.0
Via: SIP/2.0/UDP 192.0.2.7:5070;branch=z9hG4bK1;rport;keep
Max-Forwards: 70
Route: <sip:192.0.2.1;lr>
From: "Anonymous" <sip:anonymous@anonymous.invalid>;tag=1
To: <urn:service:sos>
Call-ID: call
CSeq: 1 INVITE
Contact: <sip:192.0.2.7:5070;ob>;+sip.instance="<urn:uuid:1>"
Accept: application/sdp, application/3gpp-ims+xml
P-Access-Network-Info: IEEE-802.11;i-wlan-node-id=000cf1126028
Geolocation: <cid:here@phone.test>
Geolocation-Routing: yes
Content-Type: multipart/mixed;boundary=next
Content-Length: LENGTH

--next
Content-Type: application/sdp

v=0
o=- 1 1 IN IP4 192.0.2.7
s=-
c=IN IP4 192.0.2.7
t=0 0
m=audio 4000 RTP/AVP 8

--next
Content-Type: application/pidf+xml
Content-ID: <here@phone.test>

<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:phone@phone.test"
  xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gml="http://www.opengis.net/gml">
  <tuple id="a"><status><gp:geopriv><gp:location-info>
    <gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>48.2 16.37</gml:pos></gml:Point>
  </gp:location-info><gp:usage-rules/></gp:geopriv></status></tuple>
</presence>
--next--
"#;

pub(crate) const REGISTER: &str = "REGISTER sip:home.test SIP/2.0
Via: SIP/2.0/UDP 192.0.2.7:5070;branch=z9hG4bK0;rport
From: <sip:alice@home.test>;tag=1
To: <sip:alice@home.test>
Call-ID: registration
CSeq: 1 REGISTER
Contact: <sip:alice@192.0.2.7:5070>
Content-Length: 0

";

pub(crate) const GRANTED: &str = "SIP/2.0 200 OK
Via: SIP/2.0/UDP 192.0.2.7:5070;branch=z9hG4bK0;rport=5070
From: <sip:alice@home.test>;tag=1
To: <sip:alice@home.test>;tag=2
Call-ID: registration
CSeq: 1 REGISTER
Contact: <sip:alice@192.0.2.7:5070>;expires=600
Path: <sip:flow@192.0.2.1;lr>
Service-Route: <sip:serving.home.test;lr>
P-Associated-URI: <sip:alice@home.test>, <tel:+12025550100>
Content-Length: 0

";

pub(crate) const REGISTERED: &str = "INVITE urn:service:sos SIP/2.0
Via: SIP/2.0/UDP 192.0.2.7:5070;branch=z9hG4bK2;rport;keep
Max-Forwards: 70
Route: <sip:192.0.2.1;lr>, <sip:serving.home.test;lr>
From: <sip:alice@home.test>;tag=1
To: <urn:service:sos>
Call-ID: second
CSeq: 1 INVITE
Contact: <sip:alice@192.0.2.7:5070>
P-Preferred-Identity: <tel:+12025550100>
Accept: application/sdp, application/3gpp-ims+xml
Supported: geolocation-http
Geolocation: <https://lis.home.test/1>
Geolocation-Routing: yes
Content-Type: application/sdp
Content-Length: LENGTH

v=0
o=- 1 1 IN IP4 192.0.2.7
s=-
c=IN IP4 192.0.2.7
t=0 0
m=audio 4000 RTP/AVP 0
";

pub(crate) const REDIRECTED: &str = r#"SIP/2.0 380 Alternative Service
Via: SIP/2.0/UDP 192.0.2.7:5070;branch=z9hG4bK2;rport=5070
From: <sip:alice@home.test>;tag=1
To: <urn:service:sos>;tag=2
Call-ID: second
CSeq: 1 INVITE
P-Asserted-Identity: <sip:flow@192.0.2.1;lr>
Content-Type: application/3gpp-ims+xml
Content-Length: LENGTH

<ims-3gpp version="1"><alternative-service><type>emergency</type><reason/>
<action>emergency-registration</action></alternative-service></ims-3gpp>
"#;

/// A sample as it goes on the wire: with CRLF, and with its length.
pub(crate) fn wire(sample: &str) -> String {
    let text = sample.replace('\n', "\r\n");
    text.replace("LENGTH", &text.split_once("\r\n\r\n").unwrap().1.len().to_string())
}

/// The names of the rules that the last attempt fails.
#[track_caller]
pub(crate) fn failed(report: &Report) -> Vec<&'static str> {
    let attempt = report.attempts.last().unwrap_or_else(|| panic!("{:?}", report.problems));
    let fails = attempt.findings.iter().filter(|each| each.outcome == Outcome::Fail);
    fails.map(|each| each.rule).collect()
}

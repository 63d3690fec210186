<?xml version="1.0" encoding="UTF-8"?>
<!-- Registers as carol with CREDENTIALS, dials 112, and hangs up. -->
<scenario name="caller">
  <send retrans="500"><![CDATA[
    REGISTER sip:lab.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@lab.test>;tag=1
    To: <sip:carol@lab.test>
    Call-ID: registration///[call_id]
    CSeq: 1 REGISTER
    Contact: <sip:carol@[local_ip]:[local_port]>
    Content-Length: 0

  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
    REGISTER sip:lab.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@lab.test>;tag=1
    To: <sip:carol@lab.test>
    Call-ID: registration///[call_id]
    CSeq: 2 REGISTER
    Contact: <sip:carol@[local_ip]:[local_port]>
    [authentication username=carol CREDENTIALS]
    Content-Length: 0

  ]]></send>
  <recv response="200"/>

  <send retrans="500"><![CDATA[
    INVITE sip:112@lab.test SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@lab.test>;tag=2
    To: <sip:112@lab.test>
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Contact: <sip:carol@[local_ip]:[local_port]>
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Content-Length: 0

  ]]></send>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [routes]
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 4 BYE
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
</scenario>

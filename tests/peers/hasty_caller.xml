<?xml version="1.0" encoding="UTF-8"?>
<!-- Calls alice with no offer, and hangs up before the ACK that would have named a codec. -->
<scenario name="hasty caller">
  <send retrans="500"><![CDATA[
    INVITE sip:alice@127.0.0.1:5062 SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    From: <sip:carol@peers.test>;tag=1
    To: <sip:alice@peers.test>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:carol@[local_ip]:[local_port]>
    Content-Length: 0

  ]]></send>
  <recv response="180" optional="true"/>
  <recv response="200" rrs="true"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    Max-Forwards: 70
    [last_From:]
    [last_To:]
    Call-ID: [call_id]
    CSeq: 2 BYE
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
</scenario>

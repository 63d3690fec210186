<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A request for a user who does not exist">
  <send><![CDATA[
    INVITE sip:nobody[call_number]@[remote_ip]:[remote_port] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch]
    From: <sip:stray@[local_ip]>;tag=[call_number]
    To: <sip:nobody[call_number]@[remote_ip]>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:stray@[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
</scenario>

<?xml version="1.0" encoding="UTF-8"?>
<component type="desktop-application">
  <id>org.mayday.Mayday</id>
  <name>Mayday</name>
  <summary>A softphone that does emergency calls properly</summary>
  <metadata_license>MIT</metadata_license>
  <project_license>MIT OR Apache-2.0</project_license>
  <description>
    <p>
      Mayday is an everyday phone for SIP providers and PBXs. It knows the local emergency numbers, says where you are,
      and finds another way when the network refuses the call.
    </p>
    <p>Internet calls can fail, and your provider must support emergency calls.</p>
  </description>
  <launchable type="desktop-id">org.mayday.Mayday.desktop</launchable>
  <provides>
    <binary>mayday</binary>
    <mediatype>x-scheme-handler/tel</mediatype>
    <mediatype>x-scheme-handler/sip</mediatype>
    <mediatype>x-scheme-handler/sips</mediatype>
  </provides>
  <content_rating type="oars-1.1">
    <content_attribute id="social-audio">intense</content_attribute>
    <content_attribute id="social-location">intense</content_attribute>
  </content_rating>
  <releases>
    <release version="0.1.0" date="2026-12-21"/>
  </releases>
</component>

//! Blocks that tell a PSAP about the device and who supplied the data (RFC 7852).

use super::XML_DECLARATION;
use crate::xml::escape;

pub(super) const PROVIDER_NAMESPACE: &str = "urn:ietf:params:xml:ns:EmergencyCallData:ProviderInfo";

/// One block, for a body part of its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Block {
    /// The `purpose` of the Call-Info value that points to the part.
    pub purpose: &'static str,
    /// The part's Content-Type.
    pub content_type: &'static str,
    /// The part's body.
    pub xml: String,
}

/// Describes a soft client on a desktop computer (section 4.3).
///
/// `reference` has the form of a Content-ID, and is the same in all blocks of one call.
pub(crate) fn device_info(reference: &str, maker: &str, model: &str) -> Block {
    let xml = format!(
        "{XML_DECLARATION}<EmergencyCallData.DeviceInfo \
         xmlns=\"urn:ietf:params:xml:ns:EmergencyCallData:DeviceInfo\">\
         <DataProviderReference>{}</DataProviderReference>\
         <DeviceClassification>desktop</DeviceClassification><DeviceMfgr>{}</DeviceMfgr>\
         <DeviceModelNr>{}</DeviceModelNr></EmergencyCallData.DeviceInfo>",
        escape(reference),
        escape(maker),
        escape(model),
    );
    let content_type = "application/EmergencyCallData.DeviceInfo+xml";
    Block { purpose: "EmergencyCallData.DeviceInfo", content_type, xml }
}

/// Names the caller's own device as the source of the data (section 4.1).
///
/// `contact` is a URI at which the caller is reached, and `language` a tag such as `en`.
pub(crate) fn provider_info(reference: &str, name: &str, contact: &str, language: &str) -> Block {
    let xml = format!(
        "{XML_DECLARATION}<EmergencyCallData.ProviderInfo xmlns=\"{PROVIDER_NAMESPACE}\">\
         <DataProviderReference>{}</DataProviderReference>\
         <DataProviderString>{}</DataProviderString><TypeOfProvider>Client</TypeOfProvider>\
         <ContactURI>{}</ContactURI><Language>{}</Language></EmergencyCallData.ProviderInfo>",
        escape(reference),
        escape(name),
        escape(contact),
        escape(&language.to_ascii_lowercase()),
    );
    let content_type = "application/EmergencyCallData.ProviderInfo+xml";
    Block { purpose: "EmergencyCallData.ProviderInfo", content_type, xml }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_are_well_formed_and_named_for_their_purpose() {
        for block in [device_info("r@h", "<&>", "1"), provider_info("r@h", "<&>", "sip:a@b", "en")]
        {
            let root = crate::xml::parse(block.xml.as_bytes()).unwrap();
            assert_eq!(root.name, block.purpose);
            assert!(root.children.iter().any(|child| child.text() == "<&>"));
        }
    }
}

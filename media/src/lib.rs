//! Voice and real-time text over RTP.

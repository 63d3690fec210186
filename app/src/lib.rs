//! A desktop softphone that does emergency calls properly.

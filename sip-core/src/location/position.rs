//! Points and circles on the WGS 84 ellipsoid (RFC 5491).

use std::fmt;
use std::str::FromStr;

use super::{Error, coordinates};

const EARTH_RADIUS: f64 = 6_371_008.8;

/// A point, or a circle where the uncertainty is known. Always within range.
///
/// `FromStr` reads coordinates as people type or paste them: decimal points or commas, degrees and
/// minutes, `geo:` URIs and map links.
#[derive(Clone, Copy, PartialEq)]
pub struct Position {
    latitude: f64,
    longitude: f64,
    radius: Option<f64>,
}

impl Position {
    /// A point, in degrees north and east. It is kept to seven places, about a centimetre.
    pub fn new(latitude: f64, longitude: f64) -> Result<Self, Error> {
        if !(-90.0..=90.0).contains(&latitude) {
            return Err(Error::Coordinates("the latitude is not between -90 and 90"));
        }
        if !(-180.0..=180.0).contains(&longitude) {
            return Err(Error::Coordinates("the longitude is not between -180 and 180"));
        }
        // Adding zero turns -0 into 0.
        let round = |degrees: f64| (degrees * 1e7).round() / 1e7 + 0.0;
        Ok(Self { latitude: round(latitude), longitude: round(longitude), radius: None })
    }

    /// The circle of this radius around the point. Zero, which services give for "not known",
    /// leaves a point.
    pub fn with_radius(self, metres: f64) -> Result<Self, Error> {
        if !(0.0..=40_000_000.0).contains(&metres) {
            return Err(Error::Coordinates("the uncertainty is not a distance in metres"));
        }
        let radius = (metres > 0.0).then(|| ((metres * 100.0).round() / 100.0).max(0.01));
        Ok(Self { radius, ..self })
    }

    /// Degrees north.
    pub fn latitude(&self) -> f64 {
        self.latitude
    }

    /// Degrees east.
    pub fn longitude(&self) -> f64 {
        self.longitude
    }

    /// The uncertainty in metres, if known.
    pub fn radius(&self) -> Option<f64> {
        self.radius
    }

    /// Metres between the two centres, along a great circle.
    pub fn distance(&self, other: &Self) -> f64 {
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let narrowing = self.latitude.to_radians().cos() * other.latitude.to_radians().cos();
        let chord = haversine(self.latitude - other.latitude)
            + narrowing * haversine(self.longitude - other.longitude);
        2.0 * EARTH_RADIUS * chord.sqrt().min(1.0).asin()
    }

    /// The RFC 5870 URI, which `FromStr` reads back unchanged.
    pub fn to_geo_uri(&self) -> String {
        let uncertainty = self.radius.map(|radius| format!(";u={radius}")).unwrap_or_default();
        format!("geo:{},{}{uncertainty}", self.latitude, self.longitude)
    }
}

impl FromStr for Position {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        coordinates::parse(text)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let north = if self.latitude < 0.0 { 'S' } else { 'N' };
        let east = if self.longitude < 0.0 { 'W' } else { 'E' };
        write!(f, "{:.5}° {north}, {:.5}° {east}", self.latitude.abs(), self.longitude.abs())?;
        match self.radius {
            Some(radius) if radius >= 2000.0 => write!(f, ", within {} km", (radius / 1e3).ceil()),
            Some(radius) => write!(f, ", within {} m", radius.ceil()),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Position(..)")
    }
}

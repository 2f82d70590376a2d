"""Studies over many people: fitting a site's own models and thresholds, and checking them on those left out."""

"""From radiance or counts to reflectance: within a job, or as a file."""

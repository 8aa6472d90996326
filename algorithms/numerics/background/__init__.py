"""What a scene is like without its targets: its mean, covariance, local mean, outliers and covers."""

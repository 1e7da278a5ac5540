"""What users bring (a function, a CDF, points, a histogram, a file, a formula), made uniform."""

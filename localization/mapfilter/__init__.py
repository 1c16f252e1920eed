"""`kfpf-map`: a Kalman stage that knows standing from walking, feeding particles that are weighed on a radio map."""

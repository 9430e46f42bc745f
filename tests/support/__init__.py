"""What the tests share: small cases, a plain reference solver, and ways to start ranks."""

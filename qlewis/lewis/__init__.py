"""The Lewis-weight driver, its methods and the certificate."""

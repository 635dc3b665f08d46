"""The typed messages between services, and the records that they publish."""

"""What runs the services: scheduler, links and trace, and the hosts that drive them."""

"""Taking files into the store, correcting them, withdrawing them, and previewing one."""

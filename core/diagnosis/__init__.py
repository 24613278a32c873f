"""What is wrong with a network, said in a surveyor's words."""

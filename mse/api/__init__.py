"""The functions in `mse.__all__`. Import them from `mse`: these modules are not public."""

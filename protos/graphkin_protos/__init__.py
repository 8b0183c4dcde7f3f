"""The gRPC contract, and what its three users share: conversion, errors and the frame of a server. Internal."""

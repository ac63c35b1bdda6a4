# The gateway `eg` asks the Service `sayso` in its own namespace about every request.
# A SecurityPolicy on one of its routes takes the place of this one, so give that the same `extAuth`.
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata: { name: sayso }
spec:
  targetRefs:
    - { group: gateway.networking.k8s.io, kind: Gateway, name: eg }
  extAuth:
    failOpen: false
    grpc:
      backendRefs: [{ name: sayso, port: 7470 }]

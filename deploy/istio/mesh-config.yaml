# Merge this into the mesh's configuration: `istioctl install -f mesh-config.yaml`, or the istiod chart's `meshConfig`.
apiVersion: install.istio.io/v1alpha1
kind: IstioOperator
spec:
  meshConfig:
    extensionProviders:
      - name: sayso
        envoyExtAuthzGrpc: { service: sayso.local, port: 7470, timeout: 2s, failOpen: false }

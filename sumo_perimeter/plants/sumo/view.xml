<!-- Plain, large vehicles, so that the connected ones stand out with the whole network in view. -->
<viewsettings>
    <scheme name="sumo-perimeter">
        <vehicles vehicleQuality="1" vehicle_minSize="0" vehicle_exaggeration="1.5" showBlinker="0"/>
    </scheme>
</viewsettings>

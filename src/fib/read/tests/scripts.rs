//! Scripts and configurations, in which most lines are passed over and no route may be.

use super::*;

#[test]
fn a_script_s_commands_are_played_however_they_are_spelt() {
    for text in [
        "ip route add 10.0.0.0/8 dev e0; ip route add 11.0.0.0/8 dev e1\n",
        "ip route add 10.0.0.0/8 dev e0 ; ip link set e1 up;ip route add 11.0.0.0/8 dev e1;\n",
        "ip route add 10.0.0.0/8 dev e0\nip r a 11.0.0.0/8 dev e1\n",
        "ip ro add 10.0.0.0/8 dev e9\nip rou rep 10.0.0.0/8 dev e0\nip route chg 11.0.0.0/8 dev e1\n",
        "ip r a 10.0.0.0/8 dev e0\nip r a 11.0.0.0/8 dev e1\nip r a 12.0.0.0/8 dev e2\nip r d 12.0.0.0/8\n",
        "ip route add \"10.0.0.0/8\" dev 'e0'\nip route add 11.0.0.0/8 dev e1>/dev/null || echo no dev e2\n",
        "ip route add 10.0.0.0/8 dev e0 # ; ip route add 12.0.0.0/8 dev e2\n; ip route add 13.0.0.0/8 dev e3\n\
         echo \"route add done\"\nip r s\nip a a 192.0.2.1/24 dev e0\nip route add 11.0.0.0/8 dev e1\n",
        "route add 10.0.0.0/8 dev e9\nroute prepend 10.0.0.0/8 dev e0\n\
         route add 11.0.0.0/8 dev e1\nroute append 11.0.0.0/8 dev e9\n",
    ] {
        assert_eq!(routes(&read(text)), ["10.0.0.0/8 e0", "11.0.0.0/8 e1"], "{text}");
    }
}

#[test]
fn a_command_that_may_or_may_not_run_is_refused() {
    for line in [
        "ip route add 11.0.0.0/8 dev e1 && ip route add 12.0.0.0/8 dev e2",
        "ip route add 11.0.0.0/8 dev e1||ip r r 11.0.0.0/8 dev e2",
        "if true ; then ip route add 11.0.0.0/8 dev e1 ; fi",
        "ip -n red ro add 11.0.0.0/8 dev e1",
        "sh -c 'ip r a 11.0.0.0/8 dev e1'",
        "echo 'route add 11.0.0.0/8 dev e1' | ip -batch -",
    ] {
        refused(format!("ip route add 10.0.0.0/8 dev e0\n{line}\n"), "line 2: this changes routes");
    }
}

#[test]
fn a_static_route_is_read_counted_or_refused() {
    for (line, cause) in [
        ("ip route default 192.0.2.2", "line 2: `default` stands where a prefix should"),
        ("ip route static 11.0.0.0/8 192.0.2.2", "line 2: `static` stands"),
        ("ip route topology voice 11.0.0.0 255.0.0.0 192.0.2.2", "line 2: `topology` stands"),
        ("no ip route vrf red 10.0.0.0/8 192.0.2.1", "line 2: this removes"),
    ] {
        refused(format!("ip route 10.0.0.0/8 192.0.2.1\n{line}\n"), cause);
    }
    let junos = "\
delete routing-options static
set routing-options static route 10.0.0.0/8 next-hop 192.0.2.1
set routing-options static route 11.0.0.0/8 next-hop 192.0.2.1
set routing-options static route 11.0.0.0/8 no-install
";
    let fib = read(junos);
    assert_eq!(routes(&fib), ["10.0.0.0/8 192.0.2.1"]);
    assert!(fib.warnings[0].contains("1 route left out, as not selected"), "{:?}", fib.warnings);
    refused(format!("{junos}delete routing-options static route 10.0.0.0/8\n"), "line 5: this removes");
}

<instance format="XCSP3" type="COP">
  <variables>
    <array id="take" size="[4]" note="how many of each item go in"> 0..2 </array>
    <var id="worth"> 0..99 </var>
  </variables>
  <constraints>
    <knapsack>
      <list> take[] </list>
      <weights> 5 4 3 7 </weights>
      <condition> (le,15) </condition>
      <profits> 9 6 5 13 </profits>
      <condition> (eq,worth) </condition>
    </knapsack>
    <group note="items that cannot travel together">
      <intension> or(eq(%0,0),eq(%1,0)) </intension>
      <args> take[0] take[1] </args>
      <args> take[2] take[3] </args>
    </group>
  </constraints>
  <objectives>
    <maximize> worth </maximize>
  </objectives>
</instance>
